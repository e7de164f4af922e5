// Elements and numbers. Text only ever enters the page as text nodes, never as markup.

export const $ = (selector, within = document) => within.querySelector(selector);

export function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

/** Replace the options of a menu with [value, text] pairs, unless they are the same already. */
export function setOptions(select, options, chosen) {
  const present = [...select.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(present) !== JSON.stringify(options)) {
    select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  }
  if (select.value !== chosen) select.value = chosen;
}

export function showBanner(banner, text) {
  $("span", banner).textContent = text;
  banner.hidden = !text;
}

export function showList(title, lines) {
  const dialog = $("#list-dialog");
  $("h2", dialog).textContent = title;
  $("ul", dialog).replaceChildren(...lines.map((line) => element("li", {}, line)));
  dialog.showModal();
}

export const remPx = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function fixed(value, decimals) {
  return value == null ? "" : (Number(value.toFixed(decimals)) + 0).toFixed(decimals);
}

export function significant(value, digits = 3) {
  if (value == null) return "";
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-3 || size >= 1e6) return value.toExponential(digits - 1).replace("e+", "e");
  return value.toFixed(Math.max(digits - 1 - Math.floor(Math.log10(size)), 0));
}

export function minutes(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
