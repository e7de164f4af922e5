// One message at a time about what was just done, or why it was not.

import { element } from "./dom.js";

const SHOWN_MS = 8000;
const text = element("div");
const box = element("div", { id: "notice", role: "status", hidden: true }, text);
box.append(element("button", { onclick: () => (box.hidden = true) }, "OK"));
document.body.append(box);
let timer;

/** The server's messages begin in lower case, or with a name or a path, which is left alone. */
export function sentence(text) {
  return /^(the|this|there|an?|another|no) /.test(text)
    ? text[0].toUpperCase() + text.slice(1)
    : text;
}

/** A message with warnings stays until it is dismissed. */
export function tell(message, warnings = [], { trouble = warnings.length > 0 } = {}) {
  const lines = warnings.map((warning) => element("p", {}, `⚠ ${sentence(warning)}`));
  text.replaceChildren(element("p", {}, sentence(message)), ...lines);
  Object.assign(box, { hidden: false, className: trouble ? "warn" : "" });
  clearTimeout(timer);
  if (!trouble) timer = setTimeout(() => (box.hidden = true), SHOWN_MS);
}

export const complain = (message) => tell(message, [], { trouble: true });
