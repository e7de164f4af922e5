// The name under which this browser's commands and corrections are recorded.

import { element } from "./dom.js";

const KEY = "operator";
const LONGEST = 200;
let unsaved = ""; // for a browser that is set to store nothing

export function operatorName() {
  try {
    return localStorage.getItem(KEY) ?? unsaved;
  } catch {
    return unsaved;
  }
}

export function setOperatorName(name) {
  try {
    localStorage.setItem(KEY, name.trim());
  } catch {
    unsaved = name.trim();
  }
  document.dispatchEvent(new Event("operator"));
}

/** Now, and whenever the name changes in this tab or another. */
export function followOperator(show) {
  const tell = () => show(operatorName());
  document.addEventListener("operator", tell);
  addEventListener("storage", tell);
  tell();
}

export function operatorInput(properties = {}) {
  return element("input", { maxLength: LONGEST, placeholder: "Your name", ...properties });
}

/** A row for a form that stays in the page. It asks for the name until that is known. */
export function operatorRow() {
  const input = operatorInput();
  const row = element("label", {}, "Operator", input);
  followOperator((name) => ([row.hidden, input.value] = [Boolean(name), name]));
  return { row, remember: () => setOperatorName(input.value) };
}
