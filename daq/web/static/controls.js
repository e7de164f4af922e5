// Start, stop, abort, reset and the sequence. The daemon validates; the page shows its refusals.

import { command, getJson, post } from "./api.js";
import { $, element, setOptions, showBanner } from "./dom.js";
import { operatorRow } from "./operator.js";

const ACTIVE = ["preparing", "ready", "running"];
const QUESTIONS = {
  stop: "End the run now? What has been measured is kept and analysed.",
  abort: "Abort the run? What has been measured is kept, and marked as aborted.",
  cancel: "Drop the samples that are waiting? The present run goes on.",
};
const startDialog = $("#start-dialog");
const sequenceDialog = $("#sequence-dialog");
let methods = { names: [], default: null };
let presentRun = null;

/** `started` is called when a run has been asked for from this page. */
export function wireControls(started) {
  $("#start").onclick = () => open(startDialog, () => methodMenu($("select", startDialog)));
  const operator = operatorRow();
  $(".error", startDialog).before(operator.row);
  $("form", startDialog).onsubmit = async (event) => {
    event.preventDefault();
    operator.remember();
    const fields = Object.fromEntries(new FormData(event.target));
    if (await sendFrom(startDialog, "start", fields)) {
      startDialog.close();
      started();
    }
  };
  for (const name of ["stop", "abort", "reset"]) $(`#${name}`).onclick = () => sendPlain(name);
  wireSequence(started);
}

export function showControls(status, sequence) {
  const state = status?.state;
  presentRun = status?.run;
  Object.assign($("#start"), { hidden: state === "fault", disabled: state !== "idle" });
  $("#reset").hidden = state !== "fault";
  $("#stop").disabled = $("#abort").disabled = !ACTIVE.includes(state);
  if (sequence) showSequence(sequence);
}

async function sendPlain(name) {
  const meant = presentRun;
  if (!(await confirmed(name))) return;
  // In a sequence, the next sample may have begun while the question was open.
  if (name in QUESTIONS && meant !== presentRun) {
    return showBanner($("#problem"), `That run has ended meanwhile, so ${name} was not sent.`);
  }
  const reply = await command(name);
  showBanner($("#problem"), reply.ok ? "" : `Could not ${name}: ${reply.error}`);
}

function confirmed(name) {
  if (!(name in QUESTIONS)) return true;
  const dialog = $("#confirm-dialog");
  $("p", dialog).textContent = QUESTIONS[name];
  $(".danger", dialog).textContent = `Yes, ${name}`;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

async function open(dialog, fill) {
  $(".error", dialog).textContent = "";
  try {
    methods = await getJson("/api/methods");
  } catch (error) {
    $(".error", dialog).textContent = error.message;
  }
  fill();
  dialog.showModal();
}

/** The dialog is frozen meanwhile, so that a double click sends nothing twice. */
async function sendFrom(dialog, name, fields) {
  dialog.inert = true;
  const reply = await command(name, fields);
  dialog.inert = false;
  $(".error", dialog).textContent = reply.ok ? "" : `Refused: ${reply.error}`;
  return reply.ok;
}

/** A name from a file is offered even if it is unknown, for the daemon to say what is wrong. */
function methodMenu(select, chosen = select.value || methods.default || methods.names[0]) {
  const names = new Set([...methods.names, ...(chosen ? [chosen] : [])]);
  setOptions(
    select,
    [...names].map((name) => [name, name]),
    chosen,
  );
  return select;
}

function wireSequence(started) {
  const [form, list] = [$("form", sequenceDialog), $("ol", sequenceDialog)];
  const addRow = () => list.append(sequenceRow({ method: $("li:last-child select", list)?.value }));
  $("#show-sequence").onclick = () => open(sequenceDialog, () => list.children.length || addRow());
  form.elements.add.onclick = addRow;
  form.elements.file.onchange = async ({ target }) => {
    if (!target.files.length) return;
    const reply = await post("/api/sequence-file", "application/octet-stream", target.files[0]);
    $(".error", sequenceDialog).textContent = reply.error ?? "";
    if (reply.ok) list.replaceChildren(...reply.rows.map(sequenceRow));
    target.value = "";
  };
  const operator = operatorRow();
  list.after(operator.row);
  form.onsubmit = async (event) => {
    event.preventDefault();
    operator.remember();
    const rows = [...list.children].map((row) => ({
      sample: $("input", row).value,
      method: $("select", row).value,
      blank: $("[type=checkbox]", row).checked,
    }));
    if (await sendFrom(sequenceDialog, "sequence", { rows })) {
      list.replaceChildren();
      started();
    }
  };
  for (const button of sequenceDialog.querySelectorAll("[data-command]")) {
    const name = button.dataset.command;
    const sent = name === "retry" ? ["resume", { retry: true }] : [name];
    button.onclick = async () => (await confirmed(name)) && sendFrom(sequenceDialog, ...sent);
  }
}

function sequenceRow({ sample = "", method, blank = false }) {
  const row = element(
    "li",
    {},
    element("input", { value: sample, required: true, placeholder: "Sample", ariaLabel: "Sample" }),
    methodMenu(element("select", { ariaLabel: "Method" }), method),
    element("label", {}, element("input", { type: "checkbox", checked: blank }), "Blank"),
    element("button", { type: "button", onclick: () => row.remove() }, "Remove"),
  );
  return row;
}

let sequenceShown = null;

function showSequence({ state, reason, rows, time }) {
  if (sequenceShown === (sequenceShown = JSON.stringify([time, state, rows]))) return;
  const going = state === "active" || state === "paused";
  const done = rows.filter((row) => row.status !== "waiting").length;
  Object.assign($("#show-sequence"), {
    textContent:
      { active: `Sequence ${done}/${rows.length}`, paused: "Sequence paused" }[state] ??
      "Sequence…",
    className: state === "paused" ? "warn" : "",
  });
  $(".summary", sequenceDialog).textContent = rows.length
    ? `The sequence is ${state}. ${reason ?? ""}`
    : "";
  const line = (row, n) =>
    element(
      "tr",
      {},
      ...[`${n + 1}`, row.sample, row.method + (row.blank ? ", blank" : ""), row.status].map(
        (text) => element("td", {}, text),
      ),
    );
  $(".progress tbody", sequenceDialog).replaceChildren(...rows.map(line));
  $("form", sequenceDialog).hidden = going;
  const uncertain = rows.some((row) => row.status === "uncertain");
  const offered = {
    pause: state === "active",
    resume: state === "paused",
    retry: uncertain,
    cancel: going,
  };
  for (const [name, on] of Object.entries(offered)) $(`[data-command=${name}]`).hidden = !on;
}
