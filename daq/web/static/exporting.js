// A result, or one of its peaks, as a file in another format.

import { postForFile } from "./api.js";
import { element } from "./dom.js";
import { field, menu, openDialog, tick } from "./forms.js";
import { tell } from "./notice.js";

const FIGURE = ["peak", "filter", "axes", "colour", "names"];
/** What each format is called, and the choices that bear on it. */
const FORMATS = {
  xlsx: ["Workbook (.xlsx)", []],
  andi: ["ANDI chromatogram (.cdf)", ["peak", "filter"]],
  hdf5: ["All spectra as plain HDF5 (.h5)", []],
  jcamp: ["Peak spectra as JCAMP-DX (.jdx)", ["peak"]],
  png: ["Figure (.png)", FIGURE],
  svg: ["Figure (.svg)", FIGURE],
  pdf: ["Figure (.pdf)", FIGURE],
};
const OF_THE_WHOLE_RUN = ["axes", "colour", "names"];
const KEPT_MS = 60000;

export function openExport(run, chosen) {
  const { filters, period_s, scales, edition } = run.about;
  const format = menu(Object.entries(FORMATS).map(([value, [text]]) => [value, text]));
  const peak = menu([["", "The whole run"], ...(chosen ? [[chosen.id, chosen.label]] : [])]);
  const filter = menu(filters.map((name) => [name, name === "mean" ? "All wavelengths" : name]));
  filter.value = run.filter;
  const indices = scales?.slope ? [["indices", "Retention indices"]] : [];
  const axes = menu([["", "Retention times"], ...indices]);
  const colour = menu([
    ["log", "Log"],
    ["linear", "Linear"],
  ]);
  const [names, namesRow] = tick("Label the peaks", true);
  const choices = {
    peak: [field("Of", peak), () => (peak.value ? Number(peak.value) : null), chosen],
    filter: [field("Filter", filter), () => filter.value, filters.length > 1],
    axes: [field("Axes", axes), () => axes.value || null, period_s && indices.length],
    colour: [field("Colour", colour), () => colour.value, period_s],
    names: [namesRow, () => names.checked, true],
  };
  const offer = () => {
    const takes = FORMATS[format.value][1];
    for (const [key, [row, , possible]] of Object.entries(choices)) {
      row.hidden =
        !possible || !takes.includes(key) || Boolean(peak.value && OF_THE_WHOLE_RUN.includes(key));
    }
  };
  format.onchange = peak.onchange = offer;
  offer();
  const rows = Object.values(choices).map(([row]) => row);
  openDialog(`Export ${run.about.title}`, [field("Format", format), ...rows], {
    action: "Export",
    submit: async () => {
      const asked = { format: format.value };
      for (const [key, [row, read]] of Object.entries(choices))
        if (!row.hidden) asked[key] = read();
      if (asked.peak != null) asked.edition = edition;
      const reply = await postForFile(`${run.path}/export`, asked);
      if (!reply.ok) return reply.error;
      const href = URL.createObjectURL(reply.content);
      element("a", { href, download: reply.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
      tell(`Exported ${reply.name} to the browser's downloads.`, reply.warnings);
    },
  });
}
