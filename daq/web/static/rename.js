// Another name for a peak, with the library's best matches to choose from.

import { getJson } from "./api.js";
import { element, fixed } from "./dom.js";
import { button, field, note, tableOf, textInput } from "./forms.js";
import { Frame, span } from "./frame.js";

const OWN = "#0072b2";
const MATCH = "#d55e00";

export async function openRename(review, peak) {
  const path = `${review.run.path}/peaks/${peak.id}`;
  // A name can be typed even where there is no library or no spectrum to show.
  const [fit, { matches, warnings }] = await Promise.all([
    getJson(path).catch(() => null),
    getJson(`${path}/matches`).catch((error) => ({ matches: [], warnings: [error.message] })),
  ]);
  const name = textInput(peak.name ?? "", { autofocus: true, placeholder: "Empty for no name" });
  const kind = textInput("", { placeholder: "Optional. A name from the library brings its class" });
  const offer = matches.length ? matchesOver(fit, peak, matches) : null;
  const take = (match) => {
    name.value = match.name;
    offer.show(match);
  };
  offer?.onChoice(take);
  name.oninput = () => {
    const match = matches.find((each) => each.name === name.value.trim());
    if (match) offer.show(match);
  };
  const clear = button("Clear the name", () => (name.value = ""), { className: "beside" });
  const nameRow = field("New name", name);
  nameRow.append(clear);
  const parts = [
    ...(offer ? [offer.root] : []),
    ...warnings.map(note),
    nameRow,
    field("Class", kind),
  ];
  const read = () => {
    const step = { action: "rename", peaks: [peak.id], name: name.value.trim() };
    return kind.value.trim() ? { ...step, class: kind.value.trim() } : step;
  };
  review.ask(`Rename ${peak.label}`, "Rename", parts, read, { wide: Boolean(offer) });
  offer?.show(matches.find((match) => match.name === peak.name) ?? matches[0]);
  name.select();
}

function matchesOver(fit, peak, matches) {
  const buttons = matches.map((match) => button(match.name, null, { className: "link" }));
  const holder = (id) => (id == null ? "" : id === peak.id ? "this peak" : `peak ${id}`);
  const rows = matches.map((match, n) => [
    buttons[n],
    fixed(match.match, 4),
    fixed(match.lri, 0),
    fixed(match.peg2i, 1),
    holder(match.held_by),
  ]);
  const measured = ["Measured", "", fixed(peak.lri, 0), fixed(peak.peg2i, 1), ""];
  const table = tableOf(
    ["Best matches", "Match", "LRI", "PEG-²I", "Given to"],
    [measured, ...rows],
    [1, 2, 3],
  );
  const canvas = element("canvas", { role: "img" });
  const caption = element("figcaption");
  const key = (text, colour) => {
    const made = element("span", {}, text);
    made.style.color = colour;
    return made;
  };
  const figure = element("figure", { hidden: !(fit?.wavelength_nm.length > 1) }, canvas, caption);
  const show = (match) => {
    buttons.forEach((each, n) =>
      each.closest("tr").classList.toggle("shown", matches[n] === match),
    );
    if (figure.hidden) return;
    const [{ wavelength_nm, spectrum }, theirs] = [fit, match.spectrum ?? []];
    const frame = new Frame(
      canvas,
      span([wavelength_nm], 0, 0),
      span([[0], spectrum, theirs]),
      [0.5, 1, 2.7, 3.4],
    );
    frame.line(wavelength_nm, spectrum, OWN, 0.15);
    frame.line(wavelength_nm, theirs, MATCH, 0.12, [0.4, 0.3]);
    frame.axes("Wavelength (nm)", "Relative to mean");
    caption.replaceChildren(key("━ this peak", OWN), key(`╍ ${match.name}`, MATCH));
    canvas.ariaLabel = `The spectrum of ${match.name} over that of the peak`;
  };
  const onChoice = (take) =>
    buttons.forEach((each, n) => (each.closest("tr").onclick = () => take(matches[n])));
  const root = element("div", { className: "matches" }, table, figure);
  return { root, show, onChoice };
}
