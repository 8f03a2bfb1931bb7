// Building elements. Text only ever enters the page as text nodes, never as markup.

export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name || "div");
  element.classList.add(...classes.map((name) => `vs-${name}`));
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

export function button(text, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Rebuilds only when `key` changes, so that a button is not replaced under a finger or the focus.
export function fill(element, key, build) {
  if (element.filledWith === key) return;
  element.filledWith = key;
  element.replaceChildren(...build().flat().filter(Boolean));
}

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
export const whole = (value) => WHOLE.format(value);
export const brief = (value) =>
  typeof value === "number"
    ? String(+value.toPrecision(Math.abs(value) < 1000 ? 3 : 9))
    : String(value ?? "");

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}
