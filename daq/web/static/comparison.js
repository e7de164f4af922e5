// Run B as the server has aligned it to run A, and what changed between them.

import { Refusal, getFloats, getJson } from "./api.js";
import { Run } from "./run.js";

/** A run that is going changes with every modulation, and aligning it takes the daemon's time. */
const LIVE_PAUSE_MS = 4000;
/** A change is named in the picture if it is at least this share of the largest. */
const NOTABLE = 0.05;
const MOST_NOTABLE = 25;
let editions = 0;

export class Comparison {
  /** The server's answer, or why there is none. */
  about = null;
  trouble = "";
  changes = [];
  /** B, and B less A, as runs without peaks at the points of A. */
  aligned = null;
  difference = null;
  /** By id, the peaks that only B has, at the times of A. */
  onlyInB = new Map();
  version = 0;
  #fetched = { state: "", filter: null, at: -Infinity };
  #busy = false;

  constructor(a, b) {
    [this.a, this.b] = [a, b];
  }

  /** Fetches only if either run has changed. */
  async refresh() {
    const runs = [this.a, this.b];
    if (this.#busy || !runs.every(({ about }) => about) || this.#differInFilter()) return;
    const { filter } = this.a;
    const state = JSON.stringify(runs.map((run) => [run.version, run.peakVersion]));
    const going = runs.some(({ about }) => about.duration_s && !about.outcome);
    const early =
      filter === this.#fetched.filter && performance.now() - this.#fetched.at < LIVE_PAUSE_MS;
    if (state === this.#fetched.state || (going && early)) return;
    this.#busy = true;
    try {
      const path = `${this.a.path}/compare/${encodeURIComponent(this.b.id)}`;
      const about = await getJson(path);
      this.#take(about, await getFloats(`${path}/slices?${new URLSearchParams({ filter })}`));
      this.#fetched = { state, filter, at: performance.now() };
    } catch (error) {
      const refused = error instanceof Refusal;
      this.trouble = refused ? error.message : "The runs could not be aligned. Trying again.";
      [this.about, this.changes] = [null, []];
      if (refused) this.#fetched = { state, filter, at: performance.now() };
    } finally {
      this.#busy = false;
      this.version += 1;
    }
  }

  /** For a moment, while the runs are loaded under a filter that both have. */
  #differInFilter() {
    return this.a.filter && this.b.filter && this.a.filter !== this.b.filter;
  }

  #take(about, rows) {
    const [aligned, difference] = ["aligned", "difference"].map((kind) =>
      Object.assign(new Run(`${kind} ${++editions}`), { about: this.a.about }),
    );
    aligned.addSlices(rows, this.a.about.extent.points);
    difference.columns = aligned.columns.map((values, n) =>
      values.map((value, point) => value - this.a.columns[n]?.[point]),
    );
    const changes = about.changes.map((change, id) => ({ ...change, id }));
    const onlyInB = new Map(
      changes
        .filter(({ only_in, b }) => only_in === "B" && this.b.peaks.has(b))
        .map(({ b, t1_s, t2_s }) => [b, { ...this.b.peaks.get(b), t1_s, t2_s, ofB: true }]),
    );
    Object.assign(this, { about, trouble: "", changes, aligned, difference, onlyInB });
  }

  /** The peaks to name in a picture of both runs, the largest change first. */
  mostChanged() {
    const least = NOTABLE * Math.abs(this.changes[0]?.difference);
    return this.changes
      .slice(0, MOST_NOTABLE)
      .filter(({ difference }) => Math.abs(difference) > least)
      .map(({ a, b }) => this.a.peaks.get(a) ?? this.onlyInB.get(b));
  }

  /** The change that holds a peak of run "a" or "b". */
  changeOf(side, peak) {
    return (peak && this.changes.find((change) => change[side] === peak.id)) ?? null;
  }
}
