// Dialogs that are built when they are wanted, and leave the page when they are closed.

import { element } from "./dom.js";
import { complain, sentence } from "./notice.js";

/** `submit` gives the text of a refusal, or nothing once it is done, which closes the dialog. */
export function openDialog(title, parts, { action, submit, wide = false } = {}) {
  const error = element("p", { className: "error", role: "alert" });
  const close = element("button", { type: "button" }, action ? "Cancel" : "Close");
  const go = element("button", { className: "primary" }, action ?? "");
  const footer = element("footer", {}, close, ...(action ? [go] : []));
  const form = element("form", {}, element("h2", {}, title), ...parts, error, footer);
  const dialog = element("dialog", { className: wide ? "made wide" : "made" }, form);
  dialog.ariaLabel = title;
  close.onclick = () => dialog.close();
  dialog.addEventListener("close", () => dialog.remove());
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (go.disabled) return;
    // It can be closed meanwhile, since a long export must not stand between anyone and Abort.
    [go.disabled, go.textContent, close.textContent] = [true, "Working…", "Hide"];
    error.textContent = "";
    const refusal = await submit();
    [go.disabled, go.textContent, close.textContent] = [false, action, "Cancel"];
    if (!refusal) dialog.close();
    else if (dialog.open) error.textContent = sentence(refusal);
    else complain(`${title}: ${refusal}`);
  };
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function field(label, control, hint = "") {
  control.ariaLabel = label;
  const parts = [
    element("span", {}, label),
    control,
    ...(hint ? [element("small", {}, hint)] : []),
  ];
  return element("label", { className: "field" }, ...parts);
}

export function tick(label, checked = false) {
  const input = element("input", { type: "checkbox", checked });
  return [input, element("label", { className: "tick" }, input, label)];
}

export const textInput = (value = "", properties = {}) =>
  element("input", { value, autocomplete: "off", ...properties });

/** From [value, text] pairs. */
export const menu = (options) =>
  element("select", {}, ...options.map(([value, text]) => new Option(text, value)));

export const note = (text) => element("p", { className: "aside" }, text);

export const button = (text, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, text);

/** What was typed, with a decimal point or a decimal comma; NaN if it is no number. */
export function numberIn(input) {
  const text = input.value.trim().replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : NaN;
}

/** `numeric` has the places of the columns that hold numbers. */
export function tableOf(headings, rows, numeric = []) {
  const line = (kind, cells) =>
    element(
      "tr",
      {},
      ...cells.map((cell, n) =>
        element(kind, { className: numeric.includes(n) ? "number" : "" }, cell),
      ),
    );
  const head = element("thead", {}, line("th", headings));
  return element("table", {}, head, element("tbody", {}, ...rows.map((row) => line("td", row))));
}
