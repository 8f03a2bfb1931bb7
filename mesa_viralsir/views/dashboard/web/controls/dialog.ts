// A question that must be answered before something is done. The safe answer has the focus.
import { button, type Child, h } from "../../../replay/web/drawing/dom";

/** Ignores the second click of a double one, which may land on what the first has put there. */
export const deliberate = (act: () => unknown) => (event?: MouseEvent) => (event?.detail ?? 0) > 1 || act();

export function askFirst(title: string, body: Child, no: string, yes: string): Promise<boolean> {
  const answer = (value: string) => deliberate(() => dialog.close(value));
  const dialog: HTMLDialogElement = h(
    "dialog.root.consent",
    { "aria-label": title },
    h("h2", {}, title),
    body,
    h("footer", {}, button(no, answer(""), { autofocus: true }), button(yes, answer("yes"), { class: "vs-inviting" })),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}
