// The comparison's own bar: how the two runs are shown, and how well they were aligned.

import { $, element } from "./dom.js";

const KEYS = {
  overlay: [
    ["of-a", "higher in A"],
    ["of-both", "equal"],
    ["of-b", "higher in B"],
  ],
  difference: [
    ["of-a", "higher in A"],
    ["of-b", "higher in B"],
  ],
  traces: [
    ["of-a", "A"],
    ["of-b", "B, aligned"],
  ],
};

/** "overlay", "difference" or "sides". Runs that cannot be aligned can still be side by side. */
export function compareMode(comparison) {
  return comparison?.about ? $("#compare-mode").value : "sides";
}

export function listsChanges(comparison) {
  return Boolean(comparison?.about) && $("#compare-table").value === "changes";
}

export function showCompareBar(comparison, asTraces) {
  $("#comparing").hidden = !$("#compare").checked;
  const [about, mode] = [comparison?.about, compareMode(comparison)];
  for (const id of ["#compare-mode", "#compare-table"]) $(id).parentElement.hidden = !about;
  const waiting = comparison ? "Aligning…" : "Choose two runs.";
  const own = mode === "sides" ? " Side by side, each run is drawn at its own times." : "";
  const same = comparison && comparison.a.id === comparison.b.id;
  const warnings = about ? about.warnings : [comparison?.trouble].filter(Boolean);
  $("#alignment").replaceChildren(
    about ? about.alignment + own : warnings.length ? "" : waiting,
    ...[...warnings, ...(same ? ["A and B are the same run."] : [])].flatMap((warning) => [
      " ",
      element("span", { className: "warn" }, warning),
    ]),
  );
  const keys = KEYS[mode === "overlay" && asTraces ? "traces" : mode] ?? [];
  $("#compare-key").replaceChildren(
    ...keys.map(([className, text]) => element("li", { className }, element("i"), text)),
  );
}
