// The chosen peak: its slices with their fit, its spectrum over the library's, and its figures.

import { getJson } from "./api.js";
import { $, element, fixed, setOptions, significant } from "./dom.js";
import { Frame, span } from "./frame.js";
import { isProvisional } from "./run.js";

// Okabe and Ito's colours, with dashes as a second cue.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const STYLES = [
  ["solid", []],
  ["dashed", [0.5, 0.2]],
  ["dotted", [0.15, 0.15]],
];
const FAINT = "#b4bac2";
const MEASURED = "#6b737d";
const ALL_WAVELENGTHS = "";

export class Detail {
  #run = null;
  #peak = null;
  #fit = null;
  #band = ALL_WAVELENGTHS;

  constructor(choose) {
    this.choose = choose;
    $("#band").onchange = (event) => {
      this.#band = event.target.value;
      this.draw();
    };
  }

  async show(run, peak) {
    if (peak === this.#peak) return;
    this.#peak = peak;
    // A peak can be withdrawn at any moment, and a lost connection has a banner of its own.
    const fit = peak && (await getJson(`${run.path}/peaks/${peak.id}`).catch(() => null));
    if (peak !== this.#peak) return;
    [this.#run, this.#fit] = [run, fit];
    this.draw();
  }

  draw() {
    const [peak, fit] = [this.#peak, this.#fit];
    $("#detail .hint").hidden = Boolean(peak);
    $("#facts").hidden = !peak;
    $("#slices").hidden = !peak || !fit;
    $("#spectrum").hidden = !peak || !(fit?.wavelength_nm.length > 1);
    if (!peak || !this.#run) return;
    showFacts(peak, this.#run.about, fit?.flags ?? []);
    if (!$("#slices").hidden) this.#drawSlices(fit);
    if (!$("#spectrum").hidden) drawSpectrum(fit);
  }

  #drawSlices(fit) {
    const bands = (fit.components[0]?.responses ?? []).map(([name]) => name);
    const band = bands.includes(this.#band) ? this.#band : ALL_WAVELENGTHS;
    const menu = bands.map((name) => [name, `Each compound alone, filter ${name}`]);
    setOptions($("#band"), [[ALL_WAVELENGTHS, "Fit, all wavelengths"], ...menu], band);
    $("#band").hidden = !menu.length;
    const lines = fit.components.map((component, n) => {
      const response = band ? new Map(component.responses).get(band) : 1;
      const values = component.fitted.map((value) => (value === null ? null : value * response));
      const [style, dashes] = STYLES[component.overlaps ? n % STYLES.length : 0];
      const colour = component.overlaps ? COLOURS[n % COLOURS.length] : FAINT;
      return { ...component, values, colour, style, dashes };
    });
    this.#showLegend(lines, !band);

    const measured = band ? [] : [fit.observed, fit.residual];
    const yRange = span([[0], ...measured, ...lines.map((line) => line.values)]);
    const frame = new Frame($("#slices canvas"), span([fit.x_s], 0.02, 0.02), yRange);
    if (!band) {
      const sum = fit.observed.map((value, n) => (value === null ? null : value - fit.residual[n]));
      frame.line(fit.x_s, sum, MEASURED, 0.04);
      frame.dots(fit.x_s, fit.observed, MEASURED, 0.22);
    }
    for (const line of [...lines].reverse())
      frame.line(fit.x_s, line.values, line.colour, 0.15, line.dashes);
    if (!band) frame.line(fit.x_s, fit.residual, "#000", 0.06);
    const { signal } = this.#run.about;
    if (!fit.slices.length) return frame.axes("Time (min)", signal, frame.minuteTicks());
    const ticks = [];
    for (const [x, time] of fit.slices) {
      const [text, last] = [fixed(time / 60, 2), ticks.at(-1)];
      const room = !last || frame.x(x) - frame.x(last[0]) > 3 * frame.rem;
      if (room && text !== last?.[1]) ticks.push([x, text]);
    }
    frame.axes("Slices, by modulation time (min)", signal, ticks);
  }

  #showLegend(lines, withMeasured) {
    const keys = lines
      .filter((line) => line.overlaps)
      .map(({ id, label, colour, style }) => {
        const link =
          id === this.#peak.id
            ? label
            : element("button", { onclick: () => this.choose(id) }, label);
        return Object.assign(key(link, colour, style), { className: "component" });
      });
    if (keys.length < lines.length) keys.push(key("neighbours", FAINT));
    if (withMeasured)
      keys.push(key("measured, and sum of fits", MEASURED, "dotted"), key("residual", "#000"));
    $("#slices .legend").replaceChildren(...keys);
  }
}

function key(label, colour, style = "solid") {
  const sample = element("i");
  Object.assign(sample.style, { borderTopColor: colour, borderTopStyle: style });
  return element("li", {}, sample, label);
}

function drawSpectrum({ wavelength_nm, spectrum, library_spectrum }) {
  const library = library_spectrum ? [key("library", "#000", "dashed")] : [];
  $("#spectrum .legend").replaceChildren(key("this peak", COLOURS[0]), ...library);
  const yRange = span([[0], spectrum, library_spectrum ?? []]);
  const frame = new Frame(
    $("#spectrum canvas"),
    span([wavelength_nm], 0, 0),
    yRange,
    [0.5, 1, 2.7, 3.4],
  );
  frame.line(wavelength_nm, spectrum, COLOURS[0], 0.15);
  if (library_spectrum) frame.line(wavelength_nm, library_spectrum, "#000", 0.09, [0.4, 0.3]);
  frame.axes("Wavelength (nm)", "Relative to mean");
}

function concentrationOf({ concentration, concentration_sd, concentration_unit }) {
  if (concentration == null) return "";
  const sd = concentration_sd == null ? "" : ` ± ${significant(concentration_sd, 2)}`;
  return `${significant(concentration, 4)}${sd} ${concentration_unit}, as injected`;
}

function showFacts(peak, about, flags) {
  const sd = peak.amount_sd_ng == null ? "" : ` ± ${significant(peak.amount_sd_ng, 2)}`;
  const carbons = peak.carbon_number ? `, C${peak.carbon_number}` : "";
  const first = `${fixed(peak.t1_s / 60, 2)} min (${fixed(peak.t1_s, 1)} s)`;
  const indices = [
    [about.scales?.name, peak.lri],
    ["PEG-²I", peak.peg2i],
  ].filter(([, x]) => x != null);
  const snr = peak.snr == null ? "" : `, signal to noise ${significant(peak.snr)}`;
  const facts = [
    ["Class", peak.class && peak.class + carbons],
    ["May hide", peak.may_hide.join(" or ")],
    ["Retention", peak.t2_s == null ? first : `${first} × ${fixed(peak.t2_s, 3)} s`],
    ["Indices", indices.map(([name, value]) => `${name} ${fixed(value, 1)}`).join(", ")],
    ["Amount", peak.amount_ng != null && `${significant(peak.amount_ng, 4)}${sd} ng`],
    ["Concentration", concentrationOf(peak)],
    ["Area", `${significant(peak.area, 4)}${about.unit ? ` ${about.unit}·s` : ""}${snr}`],
    ["Library match", fixed(peak.match, 4)],
    ["Id", peak.name && String(peak.id)],
  ].filter(([, value]) => value);
  const going = about.duration_s && !about.outcome;
  const notes =
    going && !flags.some(([flag]) => flag === "provisional")
      ? [...flags, ["provisional", "It may be revised until the run ends."]]
      : flags;
  $("#facts").replaceChildren(
    element("h2", { className: peak.name && isProvisional(peak) ? "provisional" : "" }, peak.label),
    element(
      "dl",
      {},
      ...facts.flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)]),
    ),
    ...notes.map(([flag, meaning]) =>
      element("p", {}, element("strong", {}, `${flag}: `), meaning),
    ),
  );
}
