// Keeps the page up to date. It asks twice a second for what is new, so a reload, a sleep or a
// lost connection needs no special care.

import { Refusal, getJson } from "./api.js";
import { showControls, wireControls } from "./controls.js";
import { $ } from "./dom.js";
import { showInstrument, showState } from "./instrument.js";
import { FOLLOW } from "./pane.js";
import { ResultBar } from "./result_bar.js";
import { Workspace } from "./workspace.js";

const POLL_MS = 500;
const PATIENCE_MS = 5000;
const LIST_MS = 15000;
const SILENT_S = 10;

let instrument = null;
let listing = { runs: [], at: -Infinity, after: null };
let lastContact = new Date();
let wake = () => {};
let wanted = false;

const workspace = new Workspace(() => {
  wanted = true;
  wake();
});
new ResultBar(workspace);
wireControls(() => {
  workspace.both[0].choice = FOLLOW;
  workspace.setView(null);
});
for (const button of document.querySelectorAll("[data-close]")) {
  button.onclick = () => button.closest("dialog").close();
}
$("#problem button").onclick = () => ($("#problem").hidden = true);

/** The instrument has a loop of its own, so that loading a long run never delays an alarm. */
async function watchInstrument() {
  for (;;) {
    let trouble;
    try {
      const answer = await getJson("/api/instrument", PATIENCE_MS);
      if (!instrument && answer.compare) $("#compare").checked = true;
      $("#concentrations").hidden = !answer.concentrations;
      [instrument, lastContact] = [answer, new Date()];
      trouble =
        answer.silent_s > SILENT_S
          ? `The daemon has sent no readings for ${answer.silent_s} s.`
          : "";
    } catch (error) {
      const cause = error instanceof Refusal ? error.message : "Trying again.";
      trouble = `Connection lost at ${lastContact.toLocaleTimeString()}. What you see is out of date. ${cause}`;
    }
    showConnection(trouble);
    await new Promise((resolve) => setTimeout(resolve, instrument?.viewer ? 4 * POLL_MS : POLL_MS));
  }
}

function showConnection(trouble) {
  document.body.classList.toggle("lost", Boolean(trouble));
  Object.assign($("#lost"), { hidden: !trouble, textContent: trouble });
  if (!instrument || instrument.viewer) return;
  showInstrument(instrument);
  showControls(instrument.status, instrument.sequence);
  if (trouble) showState("offline");
  document.title = `${$("#state").textContent} · ${instrument.name} · gcvuv`;
}

async function watchRuns() {
  for (;;) {
    wanted = false;
    if (instrument && $("#lost").hidden) {
      await refreshMenu();
      await Promise.all(workspace.panes.map(refreshPane));
      workspace.update();
    }
    if (wanted) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, instrument ? POLL_MS : 20);
    });
  }
}

async function refreshMenu() {
  const { run, viewer } = instrument;
  if (listing.after !== run?.time || performance.now() - listing.at > LIST_MS) {
    const runs = await getJson("/api/runs").catch(() => null);
    if (runs) listing = { runs, at: performance.now(), after: run?.time };
  }
  const stored = listing.runs.map(({ id, title }) => [id, title ? `${title} (${id})` : id]);
  const present = run ? `${run.outcome ? "Latest" : "Live"}: ${run.sample || run.run}` : "Live";
  workspace.menu = viewer ? stored : [[FOLLOW, present], ...stored];
  const [first, second] = workspace.both;
  if (viewer && first.choice === FOLLOW) first.choice = stored[0]?.[0] ?? FOLLOW;
  if (!second.run && second.choice === FOLLOW && workspace.panes.includes(second)) {
    const other = stored.find(([id]) => id !== (first.choice || run?.run));
    second.choice = other?.[0] ?? first.choice;
  }
}

async function refreshPane(pane) {
  pane.open(pane.choice || instrument.run?.run || null);
  pane.note = instrument.viewer
    ? "There are no results here."
    : "No run yet. Start one, or open an earlier one.";
  if (!pane.run) return;
  pane.note = "Loading…";
  try {
    await pane.run.refresh(workspace.filter);
    pane.note =
      pane.run.about.duration_s && !pane.run.about.outcome
        ? "Waiting for the first spectra…"
        : "This run has no spectra.";
  } catch (error) {
    pane.note = error instanceof Refusal ? error.message : "It could not be loaded. Trying again.";
  }
}

watchInstrument();
watchRuns();
