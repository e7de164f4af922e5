// Adding the chosen peak to a library.

import { getJson, postJson } from "./api.js";
import { field, menu, note, numberIn, openDialog, textInput, tick } from "./forms.js";
import { tell } from "./notice.js";
import { libraryText } from "./reprocess.js";

const NOWHERE =
  "The page has no library that it may add to. Start gcvuv view with --libraries and a folder, which may be empty.";

export async function openLearn(run, peak) {
  const { edition } = run.about;
  const title = `Add ${peak.label} to a library`;
  const made = await getJson(`${run.path}/settings`);
  const own = made.libraries.filter(({ shipped }) => !shipped);
  if (!own.length) return openDialog(title, [note(NOWHERE)]);
  const library = menu(own.map((each) => [each.name, libraryText(each)]));
  if (own.some(({ name }) => name === made.library)) library.value = made.library;
  const name = textInput(peak.name ?? "", { required: true, maxLength: 500 });
  const [kind, formula, amount] = [textInput(peak.class ?? ""), textInput(), textInput()];
  const [marker, markerRow] = tick("It is a marker, with a name such as C16 or PEG-4");
  const [replace, replaceRow] = tick("Replace an entry of the same name");
  const parts = [
    field("Library", library),
    field("Compound", name),
    field("Class", kind),
    field("Formula", formula, "Optional. It gives the molar mass"),
    field("Amount (ng)", amount, "Optional. With the formula, it gives a cross section"),
    markerRow,
    replaceRow,
  ];
  openDialog(title, parts, {
    action: "Add",
    submit: async () => {
      const amount_ng = amount.value.trim() ? numberIn(amount) : null;
      if (amount_ng !== null && !(amount_ng > 0)) return "Give an amount above 0 ng, or none.";
      if (amount_ng && !formula.value.trim()) return "With an amount, give the formula too.";
      const reply = await postJson(`${run.path}/peaks/${peak.id}/library`, {
        library: library.value,
        name: name.value,
        class: kind.value,
        formula: formula.value,
        amount_ng,
        marker: marker.checked,
        replace: replace.checked,
        edition,
      });
      if (!reply.ok) return reply.error;
      const next = "Reprocess with that library to name peaks by it.";
      tell(`Added ${name.value.trim()} to ${library.value}. ${next}`, reply.warnings);
    },
  });
}
