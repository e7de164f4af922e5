// Processing a run again with other settings, and the progress of that.

import { getJson, postJson } from "./api.js";
import { counted, element } from "./dom.js";
import { field, menu, note, numberIn, openDialog, textInput } from "./forms.js";
import { complain, tell } from "./notice.js";

const BUSY_POLL_MS = 400;
const IDLE_POLL_MS = 3000;
const KEEP = "";
const READING_UNKNOWN =
  "⚠ An earlier release made this result, and did not record flags such as --signal or --unit. If the file needed any, use gcvuv process instead.";

export const libraryText = ({ name, shipped, empty }) =>
  `${name}${shipped ? " (shipped, with modelled spectra)" : empty ? " (new)" : ""}`;

/** Every browser shows the progress. Only the one that asked is told the outcome. */
export class Reprocessing {
  running = false;
  #stage = element("span");
  #bar = element("progress", { ariaLabel: "Progress of reprocessing" });
  root = element("span", { id: "reprocessing", hidden: true }, this.#stage, this.#bar);
  #asked = null;
  #wake = () => {};

  /** `changed` is called when a job begins or ends, with the run's id if that has a new result. */
  constructor(changed) {
    this.changed = changed;
    this.#watch();
  }

  async #watch() {
    for (;;) {
      const asked = this.#asked;
      // A lost connection has a banner of its own.
      const status = await getJson("/api/reprocessing").catch(() => null);
      if (status) this.#show(status, asked);
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, this.running || this.#asked ? BUSY_POLL_MS : IDLE_POLL_MS);
      });
    }
  }

  #show({ state, job, run, stage, done, total, error, warnings }, asked) {
    const was = this.running;
    this.running = state === "running";
    this.root.hidden = !this.running;
    if (this.running) {
      this.#stage.textContent = `${total && done >= total ? "Finishing" : stage}: ${run}`;
      if (total) this.#bar.value = done / total;
      else this.#bar.removeAttribute("value");
    }
    const ended = asked === job && !this.running;
    if (ended || asked !== job) this.#asked = this.#asked === asked ? null : this.#asked;
    if (ended && state === "done") tell(`Reprocessed ${run}.`, warnings);
    else if (ended) complain(`Could not reprocess ${run}, whose result is as it was: ${error}`);
    if (ended || was !== this.running) this.changed(state === "done" ? run : null);
  }

  async open(run) {
    const [made, runs] = await Promise.all([getJson(`${run.path}/settings`), getJson("/api/runs")]);
    const others = runs.filter(({ id }) => id !== run.id);
    const form = settingsForm(made, others);
    openDialog(`Reprocess ${run.about.title}`, form.parts, {
      action: "Reprocess",
      submit: async () => {
        const [changes, mistake] = form.read();
        return mistake ?? this.begin(run, changes);
      },
    });
  }

  /** Gives the text of a refusal, or nothing. */
  async begin(run, changes) {
    const reply = await postJson(`${run.path}/reprocess`, changes);
    if (!reply.ok) return reply.error;
    this.#asked = reply.job;
    this.#wake();
  }
}

/** A menu for what may also be set aside, and a function that gives the choice for the request. */
function optional(before, choices) {
  const all = [
    [null, before ? `As before: ${before}` : "None, as before"],
    ...(before ? [[false, "None"]] : []),
    ...choices,
  ];
  const select = menu(all.map(([, text], n) => [n, text]));
  return [select, () => all[select.value][0]];
}

function settingsForm(made, others) {
  const [blank, blankChosen] = optional(
    made.blank,
    others.map(({ id, title }) => [id, title ? `${title} (${id})` : id]),
  );
  const [regions, regionsChosen] = optional(
    made.regions && counted(made.regions, "region"),
    made.templates.map((name) => [name, name]),
  );
  const [period, phase, threshold] = [textInput(), textInput(), textInput()];
  const method = menu([
    [KEEP, made.method ? `As before: ${made.method}` : "None, as before"],
    ...made.methods.map(({ name, error }) => [name, error ? `${name} (has a fault)` : name]),
  ]);
  const copy = made.library_in_run ? ", as stored in the run" : "";
  const library = menu([
    [KEEP, made.library ? `As before: ${made.library}${copy}` : "None, as before"],
    ...made.libraries.filter(({ empty }) => !empty).map((each) => [each.name, libraryText(each)]),
  ]);
  const statedBy = () => made.methods.find(({ name }) => name === method.value) ?? {};
  const inputs = { period_s: period, phase_s: phase, detection_snr: threshold };
  const filled = {};
  // What the user has typed stays; the other fields show what the chosen method would give.
  const fill = () => {
    const stated = statedBy();
    for (const [key, input] of Object.entries(inputs)) {
      const text = String(stated[key] ?? made[key] ?? (input === period ? "none" : ""));
      if (input.value === (filled[key] ?? "")) input.value = text;
      filled[key] = text;
    }
    library.options[0].textContent = stated.library ? `The method's: ${stated.library}` : asBefore;
  };
  const asBefore = library.options[0].textContent;
  method.onchange = fill;
  fill();

  const read = () => {
    const changes = { method: method.value || null, library: library.value || null };
    Object.assign(changes, { blank: blankChosen(), regions: regionsChosen() });
    for (const [key, input] of Object.entries(inputs)) {
      const word = input.value.trim().toLowerCase();
      if (input.value === filled[key]) continue;
      changes[key] = input === period && ["auto", "none"].includes(word) ? word : numberIn(input);
    }
    const { period_s = 1, phase_s = 0, detection_snr = 1 } = changes;
    const mistake = [
      [typeof period_s === "string" || period_s > 0, "Give a period above 0 s, auto or none."],
      [Number.isFinite(phase_s), "Give the phase in seconds."],
      [detection_snr > 0, "Give a threshold above 0."],
    ].find(([sound]) => !sound);
    return [changes, mistake?.[1]];
  };
  const parts = [
    field("Method", method),
    field("Library", library),
    field("Blank", blank),
    field("Regions", regions),
    field("Period (s)", period, "auto finds it in the signal; none makes the run one-dimensional"),
    field("Phase (s)", phase, "The time of a modulator release"),
    field("Threshold", threshold, "The least signal-to-noise ratio of a peak"),
    note(
      `The run is read from ${made.input}. The new result takes the place of this one, and corrections are applied to it again.`,
    ),
    ...(made.reading_known ? [] : [note(READING_UNKNOWN)]),
  ];
  return { parts, read };
}
