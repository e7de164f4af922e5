// Where the signal of a finished run went, as a bar and in words.

import { $, element } from "./dom.js";

/** Each share is {pct, text, meaning, colour}. */
export function showBalance(shares) {
  const patch = (colour, pct) => {
    const made = element("i");
    Object.assign(made.style, { background: colour, width: pct == null ? "" : `${pct}%` });
    return made;
  };
  $("#balance").hidden = !shares.length;
  $("#balance .bar").replaceChildren(...shares.map(({ colour, pct }) => patch(colour, pct)));
  $("#balance ul").replaceChildren(
    ...shares.map(({ text, meaning, colour }) =>
      element("li", { title: meaning }, patch(colour), text),
    ),
  );
}
