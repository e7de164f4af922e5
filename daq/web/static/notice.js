// One message at a time about what was just done, or why it was not.

import { element } from "./dom.js";
import { button, sentence } from "./forms.js";

const SHOWN_MS = 8000;
const text = element("div");
const box = element("div", { id: "notice", role: "status", hidden: true }, text);
box.append(button("OK", () => (box.hidden = true)));
document.body.append(box);
let timer;

/** A message with warnings stays until it is dismissed. */
export function tell(message, warnings = [], { trouble = warnings.length > 0 } = {}) {
  const lines = warnings.map((warning) => element("p", {}, `⚠ ${sentence(warning)}`));
  text.replaceChildren(element("p", {}, sentence(message)), ...lines);
  Object.assign(box, { hidden: false, className: trouble ? "warn" : "" });
  clearTimeout(timer);
  if (!trouble) timer = setTimeout(() => (box.hidden = true), SHOWN_MS);
}

export const complain = (message) => tell(message, [], { trouble: true });
