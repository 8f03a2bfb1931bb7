// Elements that follow the state, menus, and questions that must be answered.
import { button, type Child, fill, h, type Part, setOptions, setShown, setText } from "../../../replay/web/drawing/dom";

/** How an element is kept up to date. Its `content` is built again when its `key` changes. */
interface Binding {
  shown?(): unknown;
  text?(): string;
  options?(): string[][];
  key?(): unknown;
  content?(): Child[];
  update?(): unknown;
}

const bindings = new WeakMap<Element, Binding>();

export function bound<Kind extends HTMLElement>(element: Kind, binding: Binding): Kind {
  bindings.set(element, binding);
  if (binding.shown) element.hidden = true;
  return element;
}

/** Brings it up to date, and then all that is in it. What is hidden is left alone. */
export function refresh(element: HTMLElement): void {
  const { shown, text, options, key, content, update } = bindings.get(element) ?? {};
  if (shown) setShown(element, !!shown());
  if (element.hidden) return;
  if (text) setText(element, text());
  if (options) setOptions(element as HTMLSelectElement, options());
  if (content) fill(element, key?.(), content);
  update?.();
  for (const child of element.children) refresh(child as HTMLElement);
}

export const partOf = (element: HTMLElement): Part => ({ element, draw: () => refresh(element) });

/** Escape closes it, and so does a click elsewhere, or on a button in it that lets the click go on. */
export function menu(label: string, signal: AbortSignal, content: Child, onOpen = (_topic: string) => {}) {
  const open = (topic = "") => {
    panel.hidden = false;
    opener.setAttribute("aria-expanded", "true");
    onOpen(topic);
    refresh(panel);
  };
  const close = (refocus = true) => {
    if (refocus && panel.contains(document.activeElement)) opener.focus();
    panel.hidden = true;
    opener.setAttribute("aria-expanded", "false");
  };
  const onclick = ({ target }: Event) => (target as Element).closest("button") && close();
  const panel: HTMLElement = h(".popup", { hidden: true, role: "group", "aria-label": label, onclick }, content);
  const opener: HTMLElement = button(label, () => (panel.hidden ? open() : close()), { "aria-expanded": "false" });
  const element = h(".menu", { onkeydown: ({ key }) => key === "Escape" && close() }, opener, panel);
  const closeUnlessWithin = ({ target }: Event) => element.contains(target as Node) || close(false);
  for (const event of ["pointerdown", "focusin"]) document.addEventListener(event, closeUnlessWithin, { signal });
  return { element, panel, opener, open };
}

/** It ignores the second click of a double one, which may land on what the first has put there. */
export const carefulButton: typeof button = (text, act, attributes) =>
  button(text, (event?: MouseEvent) => (event?.detail ?? 0) > 1 || act(), attributes);

/** The safe answer has the focus. */
export async function askFirst(title: string, body: Child, no: string, yes: string): Promise<boolean> {
  const refuse = carefulButton(no, () => dialog.close(), { autofocus: true });
  const agree = carefulButton(yes, () => dialog.close("yes"), { class: "vs-inviting" });
  const content = [h("h2", {}, title), body, h("footer", {}, refuse, agree)];
  const dialog: HTMLDialogElement = document.body.appendChild(
    h("dialog.root.consent", { "aria-label": title }, content),
  );
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve));
  dialog.remove();
  return dialog.returnValue === "yes";
}
