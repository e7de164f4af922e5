// The peak table: its columns, and which peaks it lists.

import { $, counted, fixed, significant } from "./dom.js";
import { Rows, number, text } from "./rows.js";
import { isBackground, isProvisional } from "./run.js";

/** Every peak of a run that is going is provisional, so one line above the table says that. */
const otherFlags = (flags) =>
  flags
    .split(" ")
    .filter((flag) => flag !== "provisional")
    .join(" ");

export function timeColumns(modulated) {
  if (!modulated) return [number("t1_s", "Time (min)", 6, (value) => fixed(value / 60, 3))];
  return [
    number("t1_s", "¹t (min)", 4.6, (value) => fixed(value / 60, 2)),
    number("t2_s", "²t (s)", 3.3, (value) => fixed(value, 2)),
  ];
}

const columnsOf = (modulated) => [
  { ...text("label", "Name", 12), grows: true },
  text("class", "Class", 7.9),
  ...timeColumns(modulated),
  number("lri", "LRI", 3, (value) => fixed(value, 0)),
  number("peg2i", "PEG-²I", 3.9, (value) => fixed(value, 1)),
  number("area", "Area", 4.6, (value) => significant(value)),
  number("amount_ng", "ng", 4.2, (value) => significant(value)),
  number("match", "Match", 3.7, (value) => fixed(value, 3)),
  text("flags", "Flags", 7, otherFlags),
];

export class PeakTable {
  #rows;
  #shown = [[], null, null];

  constructor(choosePeak) {
    this.#rows = new Rows($("#rows"), { key: "t1_s", sign: 1 }, choosePeak, (tr, peak) => {
      if (peak.name && isProvisional(peak)) tr.firstChild.classList.add("provisional");
    });
    for (const id of ["#search", "#background"]) $(id).oninput = () => this.show(...this.#shown);
  }

  get rem() {
    return this.#rows.rem;
  }

  /** `inView` is a set of ids, or null for all. The chosen peak is listed even if background. */
  show(peaks, chosen, inView) {
    this.#shown = [peaks, chosen, inView];
    $("#provisional").hidden = !peaks.some(isProvisional);
    const words = $("#search").value.toLowerCase().split(/\s+/);
    const withBackground = $("#background").checked || words.includes("background");
    const rows = peaks.filter((peak) => {
      const about = `${peak.label} ${peak.class ?? ""} ${peak.flags}`.toLowerCase();
      return (
        (withBackground || peak === chosen || !isBackground(peak)) &&
        (!inView || inView.has(peak.id)) &&
        words.every((word) => about.includes(word))
      );
    });
    const filled = ({ key }) => key === "label" || peaks.some((peak) => peak[key] != null);
    const columns = columnsOf(!peaks.length || peaks.some((peak) => peak.t2_s != null));
    this.#rows.show(peaks.length ? columns.filter(filled) : columns, rows, chosen);
    showCounts(peaks, rows);
  }
}

/** As in the report, background is not counted among the peaks. */
function showCounts(peaks, rows) {
  const [all, listed] = [peaks, rows].map(
    (list) => list.filter((each) => !isBackground(each)).length,
  );
  $("#count").textContent = `${listed < all ? `${listed} of ` : ""}${counted(all, "peak")}`;
  $("#background").parentElement.hidden = all === peaks.length;
  $("#background + span").textContent = `Background (${peaks.length - all})`;
}
