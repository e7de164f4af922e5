// The class totals of a result, its boiling-point distribution, and the balance of its signal.

import { getJson } from "./api.js";
import { element } from "./dom.js";
import { note, openDialog, tableOf } from "./forms.js";

const NO_AMOUNTS =
  "This result has no amounts, and so no class totals. They need a library with cross sections, or a calibration.";

export async function openTotals(run) {
  const { classes, sections } = await getJson(`${run.path}/classes`);
  const parts = [...(classes.length ? [] : [note(NO_AMOUNTS)]), ...sections.flatMap(section)];
  const dialog = openDialog(
    `Class totals of ${run.about.title}`,
    [...parts, ...balance(run.about.shares)],
    { wide: sections.some(({ tables }) => tables.length) },
  );
  dialog.scrollTop = 0;
}

function section({ title, chart, tables, notes, folded }) {
  const shown = tables.map(({ headings, rows }) =>
    tableOf(headings, rows, [...headings.keys()].slice(1)),
  );
  return [
    ...(title ? [element("h3", {}, title)] : []),
    ...(chart ? [figure(chart)] : []),
    ...(folded
      ? [element("details", {}, element("summary", {}, "As a table"), ...shown)]
      : shown.map((table) => element("div", { className: "across" }, table))),
    ...(notes.length ? [note(notes.join(" "))] : []),
  ];
}

/** The drawing is the report's. It holds numbers and the axes' titles, and no text of a user's. */
function figure({ svg, keys }) {
  const drawing = new DOMParser().parseFromString(svg, "text/html").querySelector("svg");
  const legend = keys.map(([label, colour]) => element("span", {}, bar(8, colour), ` ${label}`));
  return element("figure", { className: "totals" }, drawing, element("figcaption", {}, ...legend));
}

function bar(pct, colour) {
  const made = element("i", { className: "share" });
  Object.assign(made.style, { width: `${Math.max(pct, 0) / 8}rem`, background: colour });
  return made;
}

function balance(shares) {
  if (!shares.length) return [];
  const rows = shares.map(({ text, meaning, pct, colour }) => [text, meaning, bar(pct, colour)]);
  return [tableOf(["Signal above the baseline", "", ""], rows)];
}
