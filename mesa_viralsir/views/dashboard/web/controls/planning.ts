// "What if": putting an intervention on the timeline, and editing one that is there.
import { button, h } from "../../../replay/web/drawing/dom";
import type { Planner } from "../../../replay/web/page/timeline";
import type { Live } from "../state/live";
import { controlList } from "./control";
import { bound, menu } from "./elements";

const IDEAS = {
  "People meet half as many": "fewer-meetings",
  "Masks halve the chance": "face-masks",
  "The ill stay home": "isolation",
  "We vaccinate": "vaccination",
  "We test everyone weekly": "screening",
  "We trace and quarantine": "contact-tracing",
  "We lock down when cases rise": "lockdown",
};

export function planning(live: Live): { elements: HTMLElement[]; planner: Planner } {
  let editing = "";
  const edited = () => [...live.controls.changes, ...live.controls.behaviours].find((one) => one.name === editing);
  const day = h("input", { inputmode: "numeric", "aria-label": "From day" });
  const plan = (value: string, event: Event) => {
    const on = /^\d+$/.test(day.value.trim()) ? +day.value : NaN;
    if (on <= live.days)
      return live.replace("edit", { name: "add", value, day: on, show: live.isOver ? on : live.day });
    event.stopPropagation();
    live.say(`“From day” must be a whole number from 0 to ${live.days}.`, "error");
  };
  const ideas = Object.entries(IDEAS).map(([text, idea]) =>
    button(text, (event?: Event) => event && plan(idea, event)),
  );
  const choices = h(".choices", {}, h("label.row", {}, h("span", {}, "From day"), day), ideas);
  const title = bound(h("h3"), { text: () => edited()?.label ?? "" });
  const list = controlList(live, () => edited()?.settings ?? []);
  const remove = button("Remove it", () => live.edit(editing, null));
  const editor = bound(h(".choices", {}, title, list, remove), { shown: edited });
  const popup = menu("What if…", live.signal, [bound(choices, { shown: () => !edited() }), editor], (name) => {
    editing = name;
    live.play(false);
    // A plan that is made before the outbreak or after it begins about half way to the peak.
    day.value = String((!live.isOver && live.day) || Math.min(live.controls.is_classroom ? 8 : 15, live.days));
  });
  popup.opener.classList.add("vs-inviting");

  const planner: Planner = {
    movingTo(name) {
      const pending = live.edits.get(`${name}.day`)?.value;
      return typeof pending === "number" ? pending : undefined;
    },
    move: (name, to) => live.edit(`${name}.day`, to),
    remove: (name) => live.edit(name, null),
    open(name) {
      popup.open(name);
      editor.querySelector<HTMLElement>("input[type=range], select, button")?.focus();
    },
  };
  const undo = button("Undo", () => {
    live.undo();
    if (!live.undoable.length) popup.opener.focus();
  });
  return { elements: [popup.element, bound(undo, { shown: () => live.undoable.length })], planner };
}
