// "What if": putting an intervention on the timeline, and editing one that is there.
import { button, h, type Part, setShown, setText } from "../../../replay/web/drawing/dom";
import type { Planner } from "../../../replay/web/page/timeline";
import type { Live } from "../state/live";
import { NO_MEASURES } from "../state/protocol";
import { ControlList } from "./control";
import { menu } from "./menu";

/** For a plan that is made before the outbreak or after it: about half way to the peak. */
const usualDay = (live: Live) => (live.controls?.is_classroom ? 8 : 15);

export function planning(live: Live, signal: AbortSignal): { parts: Part[]; planner: Planner } {
  let editing = "";
  const day = h("input", { inputmode: "numeric", "aria-label": "From day" });
  const ideas = [
    ["People meet half as many", "fewer-meetings"],
    ["Masks halve the chance", "face-masks"],
    ["The ill stay home", "isolation"],
    ["We vaccinate", "vaccination"],
    ["We test everyone weekly", "screening"],
    ["We trace and quarantine", "contact-tracing"],
    ["We lock down when cases rise", "lockdown"],
  ];
  const plan = (value: string) => () => {
    const on = /^\d+$/.test(day.value.trim()) ? +day.value : NaN;
    if (!(on <= live.days)) return live.say(`“From day” must be a whole number from 0 to ${live.days}.`, "error");
    popup.setOpen(false);
    return live.replace("edit", { name: "add", value, day: on, show: live.isOver ? on : live.day });
  };
  const choices = h(
    ".choices",
    {},
    h("label.row", {}, h("span", {}, "From day"), day),
    ideas.map(([text, idea]) => button(text, plan(idea))),
  );

  const [title, list] = [h("h3"), new ControlList(live)];
  const remove = button("Remove it", () => {
    planner.remove(editing);
    popup.setOpen(false);
  });
  const editor = h(".choices", { hidden: true }, title, list.element, remove);
  const onToggle = () => {
    if (popup.panel.hidden) editing = "";
    else live.play(false);
    day.value = String((!live.isOver && live.day) || Math.min(usualDay(live), live.days));
    draw();
  };
  const popup = menu("What if…", signal, onToggle, choices, editor);
  popup.opener.classList.add("vs-inviting");

  const planner: Planner = {
    movingTo: (name) => {
      const pending = live.edits.get(`${name}.day`)?.value;
      return typeof pending === "number" ? pending : undefined;
    },
    move: (name, to) => live.edit(`${name}.day`, to),
    remove: (name) => live.edit(name, null),
    open(name) {
      editing = name;
      popup.setOpen(true);
      editor.querySelector<HTMLElement>("input[type=range], select, button")?.focus();
    },
  };

  const undo = button("Undo", () => live.undo());
  function draw() {
    const { changes = [], behaviours = [] } = live.controls ?? {};
    const item = [...changes, ...behaviours].find((one) => one.name === editing);
    setShown(choices, !item);
    setShown(editor, !!item);
    setText(title, item?.label ?? "");
    list.show(item?.settings ?? []);
    if (!live.undoable.length && document.activeElement === undo) popup.opener.focus();
    setShown(undo, live.undoable.length > 0);
  }

  return {
    parts: [
      { element: popup.element, draw },
      { element: undo, draw() {} },
    ],
    planner,
  };
}

export const twinWithoutMeasures = (live: Live, text: string): HTMLButtonElement =>
  button(text, () => live.replace("twin", { twin: NO_MEASURES, day: live.day }));
