// The class totals of a result, and the balance of its signal.

import { getJson } from "./api.js";
import { element, fixed, significant } from "./dom.js";
import { note, openDialog, tableOf } from "./forms.js";

const NO_AMOUNTS =
  "This result has no amounts, and so no class totals. They need a library with cross sections, or a calibration.";
const classText = (total) => total.class || "no class";

export async function openTotals(run) {
  const { classes, by_carbon } = await getJson(`${run.path}/classes`);
  classes.sort((a, b) => b.amount_ng - a.amount_ng);
  const parts = classes.length
    ? [massTable(classes), ...byCarbon(by_carbon, classes)]
    : [note(NO_AMOUNTS)];
  openDialog(`Class totals of ${run.about.title}`, [...parts, ...balance(run.about.shares)], {
    wide: classes.length > 0,
  });
}

function bar(pct, colour) {
  const made = element("i", { className: "share" });
  Object.assign(made.style, { width: `${Math.max(pct, 0) / 8}rem`, background: colour });
  return made;
}

function massTable(classes) {
  const rows = classes.map((total) => [
    classText(total),
    significant(total.amount_ng, 4),
    fixed(total.amount_ng > 0 ? (100 * total.unresolved_ng) / total.amount_ng : null, 1),
    fixed(total.mass_pct, 2),
    bar(total.mass_pct, "#0072b2"),
  ]);
  return tableOf(
    ["Class", "Amount (ng)", "Of which unresolved (%)", "Mass %", ""],
    rows,
    [1, 2, 3],
  );
}

function byCarbon(totals, classes) {
  const carbons = [...new Set(totals.map((total) => total.carbon_number))];
  if (!carbons.some((number) => number != null)) return [];
  carbons.sort((a, b) => (a ?? Infinity) - (b ?? Infinity));
  const share = (number, name) =>
    totals.find((total) => total.carbon_number === number && total.class === name)?.mass_pct;
  const rows = carbons.map((number) => [
    number == null ? "unknown" : `C${number}`,
    ...classes.map((total) => fixed(share(number, total.class), 2)),
  ]);
  const table = tableOf(
    ["", ...classes.map(classText)],
    rows,
    classes.map((_, n) => n + 1),
  );
  return [element("details", {}, element("summary", {}, "Mass % by carbon number"), table)];
}

function balance(shares) {
  if (!shares.length) return [];
  const rows = shares.map(({ text, meaning, pct, colour }) => [text, meaning, bar(pct, colour)]);
  return [tableOf(["Signal above the baseline", "", ""], rows)];
}
