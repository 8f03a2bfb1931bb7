// A field, a slider or a choice. The server describes them, so a user's behaviour needs no code here.
import { brief, button, h, onEnter } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import type { Control, Value } from "../state/protocol";

const WORDS = new Map([
  ["none", "nobody"],
  ["constant", "any case alike"],
  ["viral-load", "high loads first"],
]);

export function stepOf({ slider, whole, step }: Pick<Control, "slider" | "whole" | "step">): number {
  const [low, high] = slider ?? [0, 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / 25));
  return step ?? (whole ? Math.max(1, Math.min(power, low || 1)) : Math.min(power, low || power));
}

export function worded({ percent_of, unit }: Control): (value: number) => string {
  if (percent_of) return (value) => `${Math.round((100 * value) / percent_of)}%`;
  return (value) => `${brief(value)} ${value === 1 && unit === "days" ? "day" : unit.replace("per ", "a ")}`.trim();
}

interface Shown {
  element: HTMLElement;
  show(value: Value): void;
}

/** `plain` words the value, in place of a field to type in. */
export function control(live: Live, about: Control, plain?: (value: number) => string): Shown {
  const { name, label, help, unit, choices, slider } = about;
  const send = (value: Value) => live.edit(name, value);
  const caption = h("span", {}, label, !plain && unit && unit !== "day" && h("small", {}, ` ${unit}`));
  const note = help && h("p.help", {}, help);
  if (choices.length) {
    const options = choices.map((value) => h("option", { value }, WORDS.get(value) ?? value));
    const select: HTMLSelectElement = h("select", { "aria-label": label, onchange: () => send(select.value) }, options);
    const show = (value: Value) => {
      if (!live.edits.has(name) && select.value !== value) select.value = String(value);
    };
    return { element: h(".control", { title: help }, h("label", {}, caption, select), note), show };
  }

  let [typing, held, shown] = [false, false, ""];
  const commit = () => {
    if (typing && field.value !== shown) send(field.value.trim() || null);
    typing = false;
    live.changed();
  };
  const field = h("input", {
    inputmode: "decimal",
    "aria-label": label,
    placeholder: name.endsWith(".end") && "never",
    class: name === "seed" && "vs-long",
    onkeydown: onEnter(commit),
    onblur: commit,
    oninput: () => {
      typing = true;
    },
  });
  const worded = h("b");
  const write = (value: Value) => {
    shown = brief(value);
    if (field.value !== shown) field.value = shown;
    if (plain && worded.textContent !== plain(Number(value))) worded.textContent = plain(Number(value));
  };
  const range =
    slider &&
    h("input", {
      type: "range",
      min: slider[0],
      max: slider[1],
      step: stepOf(about),
      "aria-label": plain ? label : `${label} slider`,
    });
  if (range) {
    // On day 0 the curves follow the slider. Later, only letting go is a change.
    let isSent = false;
    range.oninput = () => {
      held = true;
      write(+range.value);
      isSent = !live.day || !!live.chapter;
      if (isSent) send(+range.value);
      else live.hold();
    };
    range.onchange = () => {
      held = false;
      if (!isSent) send(+range.value);
    };
    // A slider that is dragged back to where it began fires no change.
    range.onpointerup = range.onblur = () =>
      setTimeout(() => {
        held = false;
        live.changed();
      });
  }
  const show = (value: Value) => {
    if (held || typing || live.edits.has(name)) return;
    write(value);
    if (range && range.value !== String(value)) range.value = String(value ?? range.max);
  };
  const dice = name === "seed" && button("New", () => send(null), { "aria-label": "New seed" });
  return {
    element: h(".control", { title: help }, h(".row", {}, caption, dice, plain ? worded : field), range, note),
    show,
  };
}

/** Controls that come and go. Each is made once, so it keeps the focus and any keys on their way. */
export class ControlList {
  readonly element = h("");
  private made = new Map<string, Shown>();

  constructor(private live: Live) {}

  show(controls: Control[], read = (one: Control) => one.value): void {
    const keyOf = ({ name, label, choices }: Control) => JSON.stringify([name, label, choices]);
    const keys = controls.map(keyOf);
    for (const [key, { element }] of this.made) if (!keys.includes(key) && this.made.delete(key)) element.remove();
    controls.forEach((about, at) => {
      const one = this.made.get(keys[at]) ?? control(this.live, about);
      this.made.set(keys[at], one);
      const there = this.element.children[at];
      if (there !== one.element) this.element.insertBefore(one.element, there ?? null);
      one.show(read(about));
    });
  }
}
