// A field, a slider or a choice. The server describes them, so a user's behaviour needs no code here.
import { brief, button, h, onEnter, setText } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import type { Control, Value } from "../state/protocol";
import { bound } from "./elements";

const WORDS = new Map(Object.entries({ none: "nobody", constant: "any case alike", "viral-load": "high loads first" }));

function stepOf({ slider, whole, step }: Control): number {
  const [low, high] = slider ?? [0, 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / 25));
  return step ?? (whole ? Math.max(1, Math.min(power, low || 1)) : Math.min(power, low || power));
}

export function inWords({ percent_of, unit }: Control, value: Value): string {
  if (percent_of) return `${Math.round((100 * Number(value)) / percent_of)}%`;
  return `${brief(value)} ${value === 1 && unit === "days" ? "day" : unit.replace("per ", "a ")}`.trim();
}

/** `words` say what its value means: under a choice, or in place of a field to type in. */
export type Worded = Control & { words?(value: Value): string };

function control(live: Live, about: Worded): { element: HTMLElement; show(value: Value): void } {
  const { name, label, help, unit, choices, slider, words } = about;
  const send = (value: Value) => live.edit(name, value);
  const caption = h("span", {}, label, !words && unit && unit !== "day" && h("small", {}, ` ${unit}`));
  const [note, meaning] = [help && h("p.help", {}, help), h(choices.length ? "small" : "b")];
  const options = choices.map((value) => h("option", { value }, WORDS.get(value) ?? value));
  const field: HTMLSelectElement | HTMLInputElement = choices.length
    ? h("select", { "aria-label": label, onchange: () => send(field.value) }, options)
    : h("input", { "aria-label": label, inputmode: "decimal", placeholder: name.endsWith(".end") && "never" });
  const [min, max] = slider ?? [];
  const sliderLabel = words ? label : `${label} slider`;
  const range = h("input", { type: "range", min, max, step: stepOf(about), "aria-label": sliderLabel });
  let [isWorked, isSent, shown] = [false, false, ""];
  const write = (value: Value) => {
    shown = brief(value);
    if (field.value !== shown) field.value = shown;
    if (words) setText(meaning, words(value));
  };
  const show = (value: Value) => {
    if (isWorked || live.edits.has(name)) return;
    write(value);
    if (slider && range.value !== String(value)) range.value = String(value ?? max);
  };
  if (choices.length)
    return { element: h(".control", { title: help }, h("label", {}, caption, field), note, words && meaning), show };

  const letGo = () => {
    isWorked = false;
    live.changed();
  };
  const commit = () => {
    if (isWorked && field.value !== shown) send(field.value.trim() || null);
    letGo();
  };
  field.oninput = () => {
    isWorked = true;
  };
  Object.assign(field, { onkeydown: onEnter(commit), onblur: commit, className: name === "seed" ? "vs-long" : "" });
  // On day 0 the curves follow the slider. Later, only letting go is a change.
  range.oninput = () => {
    [isWorked, isSent] = [true, !live.day || !!live.chapter];
    write(+range.value);
    if (isSent) send(+range.value);
    else live.hold();
  };
  range.onchange = () => {
    if (!isSent) send(+range.value);
    letGo();
  };
  range.onpointerup = () => setTimeout(letGo); // one that is dragged back to where it began fires no change
  range.onblur = letGo;
  const dice = name === "seed" && button("New", () => send(null), { "aria-label": "New seed" });
  const row = h(".row", {}, caption, dice, words ? meaning : field);
  return { element: h(".control", { title: help }, row, slider && range, note), show };
}

/** Controls that come and go. Each is made once, so it keeps the focus and any keys on their way. */
export function controlList(live: Live, controls: () => Worded[], element: HTMLElement = h("")): HTMLElement {
  const made = new Map<string, ReturnType<typeof control>>();
  const update = () => {
    const wanted = new Map(controls().map((about) => [JSON.stringify({ ...about, value: null }), about]));
    for (const [key, one] of made) if (!wanted.has(key) && made.delete(key)) one.element.remove();
    for (const [at, [key, about]] of [...wanted].entries()) {
      const one = made.get(key) ?? control(live, about);
      made.set(key, one);
      if (element.children[at] !== one.element) element.insertBefore(one.element, element.children[at] ?? null);
      one.show(about.value);
    }
  };
  return bound(element, { update });
}
