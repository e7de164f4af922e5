// One run as far as it has been loaded. `refresh` fetches only what is new.

import { getFloats, getJson } from "./api.js";

const SLICE_HEADING = 2; // its place in the run and its noise come before a slice's points

export const isProvisional = (peak) => peak.flags.split(" ").includes("provisional");
export const isBackground = (peak) => peak.flags.split(" ").includes("background");

export class Run {
  about = null;
  filter = null;
  peaks = new Map();
  /** The slices by their place in the run, with holes where whole ones are missing. */
  columns = [];
  #noises = [];
  #tops = [];
  #loaded = 0;
  /** Rises whenever the picture has changed, and `peakVersion` whenever a peak has. */
  version = 0;
  peakVersion = 0;

  constructor(id) {
    this.id = id;
    this.path = `/api/runs/${encodeURIComponent(id)}`;
  }

  /** A run that lacks the wanted filter is shown under its first. */
  async refresh(wanted) {
    const old = this.about;
    const query = new URLSearchParams({ edition: old?.edition ?? "", since: old?.revision ?? 0 });
    const about = await getJson(`${this.path}?${query}`);
    const filter = about.filters.includes(wanted) ? wanted : about.filters[0];
    const from = about.edition === old?.edition && filter === this.filter ? this.#loaded : 0;
    if (about.extent && from < about.extent.slices) {
      const rows = await getFloats(`${this.path}/slices?${new URLSearchParams({ filter, from })}`);
      if (from === 0) [this.columns, this.#noises, this.#tops, this.#loaded] = [[], [], [], 0];
      this.addSlices(rows, about.extent.points);
    }
    this.#takePeaks(about);
    [this.about, this.filter] = [about, filter];
  }

  addSlices(rows, points) {
    for (let start = 0; start < rows.length; start += SLICE_HEADING + points) {
      const values = rows.subarray(start + SLICE_HEADING, start + SLICE_HEADING + points);
      this.columns[rows[start]] = values;
      if (rows[start + 1] >= 0) this.#noises.push(rows[start + 1]);
      let top = 0;
      for (const value of values) if (value > top) top = value;
      this.#tops.push(top);
      this.#loaded += 1;
    }
    this.version += 1;
  }

  #takePeaks({ ids, peaks }) {
    if (!peaks.length && ids.length === this.peaks.size) return;
    for (const peak of peaks) this.peaks.set(peak.id, peak);
    this.peaks = new Map(ids.map((id) => [id, this.peaks.get(id)]));
    this.peakVersion += 1;
  }

  /** The noise, the highest point, and the height that few modulations pass. */
  levels() {
    const [noises, tops] = [this.#noises, this.#tops].map((list) => Float32Array.from(list).sort());
    const at = (sorted, share) => sorted[Math.floor(share * (sorted.length - 1))] ?? 0;
    return { noise: at(noises, 0.5), top: at(tops, 1), usual: at(tops, 0.97) };
  }

  /** From the first slice to the last, or to the planned end while the run is going. */
  spanS() {
    const { extent, period_s, duration_s, outcome } = this.about;
    const filled = period_s
      ? 1
      : (this.columns.at(-1).findLastIndex(Number.isFinite) + 1) / extent.points;
    const endS = extent.first_s + (this.columns.length - 1 + filled) * extent.length_s;
    return [extent.first_s, outcome || !duration_s ? endS : Math.max(endS, duration_s)];
  }

  /** The n-th point of the unfolded trace, or NaN. */
  point(index) {
    const { points } = this.about.extent;
    return this.columns[Math.floor(index / points)]?.[index % points] ?? NaN;
  }

  analytes() {
    return [...this.peaks.values()].filter((peak) => !isBackground(peak));
  }
}
