// Building elements. Text only ever enters the page as text nodes, never as markup.

export type Child = Node | string | false | null | undefined | Child[];
// biome-ignore lint/suspicious/noExplicitAny: each listener names its own kind of event
export type Attributes = Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>;
type Named<Tag> = Tag extends `${infer Name}.${string}` ? Name : Tag;
type Made<Tag> = Named<Tag> extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Named<Tag>] : HTMLElement;

const nodes = (children: Child[]): (Node | string)[] =>
  children.flatMap((child) => (Array.isArray(child) ? nodes(child) : child ? [child] : []));

export function setAttributes(element: Element, attributes: Attributes): void {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : String(value));
  }
}

/** `tag` is a name and classes, as in "p.help". The classes get the prefix vs-. */
export function h<Tag extends string>(tag: Tag, attributes: Attributes = {}, ...children: Child[]): Made<Tag> {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name || "div");
  element.classList.add(...classes.map((one) => `vs-${one}`));
  setAttributes(element, attributes);
  element.append(...nodes(children));
  return element as Made<Tag>;
}

export function button(text: Child, onclick: () => unknown, attributes: Attributes = {}): HTMLButtonElement {
  return h("button", { type: "button", onclick, ...attributes }, text);
}

const ICONS = {
  rewind: "M5 4v12M16 4v12l-8-6z",
  picture: "M10 3v10M6 9l4 4 4-4M4 16h12",
  enlarge: "M12 4h4v4M16 4l-5 5M8 16H4v-4M4 16l5-5",
  close: "M5 5l10 10M15 5L5 15",
};

export function iconButton(icon: keyof typeof ICONS, label: string, onclick: () => unknown): HTMLButtonElement {
  const [svg, path] = ["svg", "path"].map((name) => document.createElementNS("http://www.w3.org/2000/svg", name));
  setAttributes(svg, { viewBox: "0 0 20 20", "aria-hidden": "true" });
  svg.appendChild(path).setAttribute("d", ICONS[icon]);
  return button(svg, onclick, { class: `vs-icon vs-${icon}`, "aria-label": label, title: label });
}

export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export function setShown(element: HTMLElement, shown: boolean): void {
  if (element.hidden === shown) element.hidden = !shown;
}

const filledWith = new WeakMap<Element, string>();

/** Rebuilds only when `key` changes, so that a button is not replaced under a finger or the focus. */
export function fill(element: Element, key: unknown, build: () => Child[]): void {
  const text = JSON.stringify(key);
  if (filledWith.get(element) === text) return;
  filledWith.set(element, text);
  element.replaceChildren(...nodes(build()));
}

/** A select's options, as [value, label]. It keeps its choice if that is still among them. */
export function setOptions(select: HTMLSelectElement, options: string[][]): void {
  const { value } = select;
  fill(select, options, () => options.map(([value, label]) => h("option", { value }, label)));
  if (select.value !== value && options.some(([one]) => one === value)) select.value = value;
}

/** JupyterLab keeps Enter from submitting a form or changing a field, so fields listen for the key. */
export const onEnter = (act: () => void) => (event: KeyboardEvent) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  act();
};

export const onResize = (element: Element, act: (size: DOMRectReadOnly) => void) =>
  new ResizeObserver(([{ contentRect }]) => act(contentRect)).observe(element);

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
export const whole = (value: number): string => WHOLE.format(value || 0);
export const brief = (value: unknown): string =>
  typeof value === "number" ? String(+value.toPrecision(Math.abs(value) < 100 ? 3 : 9)) : String(value ?? "");

export function download(name: string, content: BlobPart): void {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

/** Something on the page. `draw` returns true while it is moving by itself, to be drawn again. */
export interface Part {
  element: HTMLElement;
  draw(): unknown;
}
