// The totals of a result's regions, and the drawing of new ones into a template.

import { getJson, postJson } from "./api.js";
import { canDraw, isTrace } from "./corrections.js";
import { element, fixed, significant } from "./dom.js";
import { button, field, menu, note, openDialog, tableOf, textInput } from "./forms.js";
import { complain } from "./notice.js";
import { hasIndices } from "./projection.js";
import { Sketch } from "./sketch.js";

const NONE = "This result has no regions. Draw one, or choose a template under Reprocess.";

/** `draw` begins a region, and `reprocess` is given the changes to reprocess the run with. */
export async function openRegions(run, draw, reprocess) {
  const about = await getJson(`${run.path}/regions`);
  const remove = async (name) => {
    if (!confirm(`Remove ${name} from the template ${about.template}?`)) return;
    const reply = await postJson(`${run.path}/regions`, { template: about.template, name });
    const regions = about.regions.length > 1 ? about.template : false;
    const refusal = reply.ok ? await reprocess({ regions }) : reply.error;
    if (refusal) complain(refusal);
    dialog.close();
  };
  const rows = about.regions.map((total) => [
    total.name,
    total.filter ?? total.class ?? "",
    significant(total.area, 4),
    fixed(total.area_pct, 2),
    significant(total.amount_ng, 4),
    about.template ? button("Remove", () => remove(total.name)) : "",
  ]);
  const headings = ["Region", "Limited to", "Area", "Area %", "Amount (ng)", ""];
  const parts = [rows.length ? tableOf(headings, rows, [2, 3, 4]) : note(NONE)];
  const dialog = openDialog(`Regions of ${run.about.title}`, parts, {
    action: "Draw a region",
    submit: () => draw(about),
    wide: rows.length > 0,
  });
}

export function drawingRegion(pane, about, reprocess, leave) {
  if (!canDraw(pane)) return null;
  const trace = isTrace(pane);
  const sketch = new Sketch(pane, trace ? "stretch" : "polygon", (outline) =>
    askAbout(pane.run, outline, about, reprocess).addEventListener("close", leave),
  );
  const text = trace ? "Drag across the stretch." : "Click each corner, and the first one again.";
  return { parts: [element("strong", {}, text)], end: () => sketch.remove() };
}

function askAbout(run, outline, about, reprocess) {
  const name = textInput("", { required: true });
  const template = textInput(about.template ?? "regions", { required: true });
  const scaled = run.about.period_s ? hasIndices(run) : run.about.scales?.ladder.length > 1;
  const axes = menu([
    ...(scaled ? [["indices", "Retention indices"]] : []),
    ["seconds", "Times, following the drift"],
  ]);
  const filters = run.about.filters.filter((each) => each !== "mean");
  const limits = [
    [{}, "All the signal"],
    ...filters.map((each) => [{ filter: each }, `Filter ${each}`]),
    ...(filters.length ? about.classes : []).map((each) => [{ class: each }, `Class ${each}`]),
  ];
  const limit = menu(limits.map(([, text], n) => [n, text]));
  const known = about.templates.length ? ` It has: ${about.templates.join(", ")}.` : "";
  const parts = [
    field("Name", name),
    field("Axes", axes),
    field("Sum", limit),
    field("Template", template, `It is saved in ${about.folder}.${known}`),
    note("The run is then reprocessed with that template."),
  ];
  return openDialog("Add this region", parts, {
    action: "Save",
    submit: async () => {
      const fields = { template: template.value.trim(), name: name.value, axes: axes.value };
      const body = { ...fields, ...limits[limit.value][0], outline };
      const reply = await postJson(`${run.path}/regions`, body);
      return reply.ok ? reprocess({ regions: fields.template }) : reply.error;
    },
  });
}
