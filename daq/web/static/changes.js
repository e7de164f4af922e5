// The list of what changed from run A to run B.

import { $, significant } from "./dom.js";
import { Rows, number, text } from "./rows.js";
import { timeColumns } from "./table.js";

const area = (value) => significant(value);
const columnsOf = (modulated) => [
  { ...text("label", "Name", 13), grows: true },
  ...timeColumns(modulated),
  number("area_a", "Area A", 5.2, area),
  number("area_b", "Area B", 5.2, area),
  {
    ...number("ratio", "B / A", 5.4, (ratio, { only_in }) =>
      only_in ? `only in ${only_in}` : area(ratio),
    ),
    title: "Sort by the factor, whether up or down",
    rank: ({ ratio, only_in }) =>
      only_in ? Infinity : ratio > 0 ? Math.abs(Math.log(ratio)) : null,
  },
  {
    ...number("difference", "B − A", 5.8, (value) => (value > 0 ? "+" : "") + area(value)),
    title: "Sort by the difference in area, whether up or down",
    rank: ({ difference }) => Math.abs(difference),
  },
];

export class ChangeTable {
  #rows;
  #changes = [];

  /** `choose` is given a change. */
  constructor(choose) {
    this.#rows = new Rows(
      $("#changes .rows"),
      { key: "difference", sign: -1 },
      (id) => choose(this.#changes[id]),
      (tr, { difference }) =>
        difference && tr.lastChild.classList.add(difference > 0 ? "of-b" : "of-a"),
    );
  }

  get rem() {
    return this.#rows.rem;
  }

  show(changes, modulated, chosen) {
    this.#changes = changes;
    const count = (letter) => changes.filter(({ only_in }) => only_in === letter).length;
    $("#changes > p").textContent =
      `Peaks in both runs: ${count(null)}. Only in A: ${count("A")}. Only in B: ${count("B")}.`;
    this.#rows.show(columnsOf(modulated), changes, chosen);
  }
}
