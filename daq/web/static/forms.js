// Dialogs that are built when they are wanted, and leave the page when they are closed.

import { element } from "./dom.js";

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
  dialog.addEventListener("cancel", (event) => go.disabled && event.preventDefault());
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (go.disabled) return;
    [go.disabled, close.disabled, go.textContent, error.textContent] = [true, true, "Working…", ""];
    const refusal = await submit();
    [go.disabled, close.disabled, go.textContent] = [false, false, action];
    if (refusal) error.textContent = sentence(refusal);
    else dialog.close();
  };
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** The server's messages begin in lower case, or with a name or a path, which is left alone. */
export function sentence(text) {
  return /^(the|this|there|an?|another|no) /.test(text)
    ? text[0].toUpperCase() + text.slice(1)
    : text;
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
