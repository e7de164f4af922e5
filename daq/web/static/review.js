// The record of a result's corrections, and the dialog through which each new one is sent.

import { getJson, postJson } from "./api.js";
import { element } from "./dom.js";
import { button, field, note, openDialog, tableOf, textInput } from "./forms.js";
import { complain, tell } from "./notice.js";
import { operatorInput, operatorName, setOperatorName } from "./operator.js";

const OVERTAKEN =
  "Someone else has changed this result meanwhile, so your correction was not made. The page now shows their change. Look at it, and try again.";
const RETRY_MS = 2000;

/** The record of one edition of a run. A correction is sent with the one on which it was begun. */
export class Review {
  /** {revision, state, state_text, steps}, once it has come. */
  record = null;
  failure = "";

  /** `page` is asked `wants(review)`, and is told `loaded()` and `changed(review, newIds)`. */
  constructor(run, page) {
    Object.assign(this, { run, page, edition: run.about.edition });
    this.#load();
  }

  isOf(run) {
    return run === this.run && run.about.edition === this.edition;
  }

  async #load() {
    try {
      [this.record, this.failure] = [await getJson(`${this.run.path}/review`), ""];
    } catch (error) {
      this.failure = error.message;
      setTimeout(() => this.page.wants(this) && this.#load(), RETRY_MS);
    }
    this.page.loaded();
  }

  /** The steps in force, the oldest first. */
  undoable() {
    return this.record.steps.filter(
      ({ action, status }) => status !== "undone" && action !== "undo",
    );
  }

  /** Asks who and why. `read` gives the action with its fields, or the text of a mistake. */
  ask(title, action, parts, read, { wide = false, needsReason = true } = {}) {
    const known = operatorName();
    const by = operatorInput({ required: true, value: known });
    const reason = textInput("", { required: needsReason, maxLength: 1000 });
    const who = known
      ? [note(`This is recorded under the name ${known}.`)]
      : [field("Operator", by)];
    const why = field(needsReason ? "Reason" : "Comment", reason);
    return openDialog(title, [...parts, why, ...who], {
      action,
      wide,
      submit: async () => {
        const step = read();
        if (typeof step === "string") return step;
        if (!by.value.trim()) return "Give your name.";
        if (needsReason && !reason.value.trim()) return "Give a reason.";
        setOperatorName(by.value);
        return this.#send({ ...step, by: by.value.trim(), reason: reason.value.trim() });
      },
    });
  }

  async #send(step) {
    const { run, record } = this;
    const reply = this.isOf(run)
      ? await postJson(`${run.path}/review`, { revision: record.revision, ...step })
      : { status: 409 };
    if (!reply.ok && reply.status !== 409) return reply.error;
    if (reply.ok) tell("Recorded.", reply.warnings);
    else complain(OVERTAKEN);
    this.page.changed(this, reply.peaks ?? []);
  }

  undo(step = this.undoable().at(-1)) {
    const parts = [note(`${step.text} (${step.by}). The step stays on the record, as undone.`)];
    this.ask(`Undo step ${step.step}`, "Undo", parts, () => ({ action: "undo", step: step.step }));
  }

  approve() {
    const parts = [
      note("This records that you have looked the result over. Any later change shows beside it."),
    ];
    const read = () => ({ action: "approve" });
    this.ask("Mark as reviewed", "Mark as reviewed", parts, read, { needsReason: false });
  }

  showSteps() {
    const { steps, state_text } = this.record;
    const undoable = this.undoable();
    const undo = (step) => {
      dialog.close();
      this.undo(step);
    };
    const rows = steps.map((step) => [
      String(step.step),
      `${step.by}\n${new Date(step.time).toLocaleString()}`,
      step.text,
      step.before ?? "",
      step.after ?? "",
      step.reason ?? "",
      element("span", { className: `step ${step.status.replaceAll(" ", "-")}` }, step.status),
      undoable.includes(step)
        ? button("Undo…", () => undo(step), { ariaLabel: `Undo step ${step.step}` })
        : "",
    ]);
    const headings = ["Step", "Who and when", "What", "Before", "After", "Why", "Status", ""];
    const parts = [note(state_text), ...(rows.length ? [tableOf(headings, rows)] : [])];
    const dialog = openDialog(`Review of ${this.run.about.title}`, parts, {
      wide: rows.length > 0,
    });
  }
}
