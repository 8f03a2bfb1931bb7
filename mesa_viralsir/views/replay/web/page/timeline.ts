// The timeline: the day on show, and the interventions, which can be dragged or moved with keys.
import type { Stage } from "../data/stage";
import { clamp, memory } from "../data/tools";
import { brief, h, onResize, type Part, setAttributes, setText } from "../drawing/dom";

const LANE = 25; // pixels
const THUMB = 18;
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -7, PageUp: 7 };
const KEYS: Record<string, number> = { ...STEPS, Home: -Infinity, End: Infinity };
const HELP = "Drag it, or use the arrow keys. Enter edits it, and Delete removes it.";

/** What the live page does with a pin. A replay has none, and its pins only mark the days. */
export interface Planner {
  /** The day to which it is on its way, if it is. */
  movingTo(name: string): number | undefined;
  move(name: string, day: number): void;
  remove(name: string): void;
  open(name: string): void;
}

/** A lane for each [left, right], the first in which it overlaps nothing. */
export function lanesOf(spans: number[][]): number[] {
  const [ends, lanes]: number[][] = [[], []];
  for (const at of [...spans.keys()].sort((a, b) => spans[a][0] - spans[b][0])) {
    const free = ends.findIndex((end) => end <= spans[at][0]);
    lanes[at] = free < 0 ? ends.length : free;
    ends[lanes[at]] = spans[at][1];
  }
  return lanes;
}

export function timeline(stage: Stage, planner?: Planner): Part {
  const range = h("input", { type: "range", min: 0, "aria-label": "Timeline" });
  range.oninput = () => stage.jumpTo(+range.value);
  const [spells, pins, dragged, kept] = [h(""), new Map<string, HTMLElement>(), new Map<string, number>(), memory()];
  const lanes = h(".lanes", {}, spells);
  const element = h(".timeline", {}, range, lanes);
  let width = 0;
  onResize(element, (size) => {
    width = size.width;
    stage.changed();
  });
  const within = (day: number) => clamp(day, 0, stage.days);
  const dayOf = (name: string) =>
    dragged.get(name) ?? planner?.movingTo(name) ?? stage.interventions.find((one) => one.name === name)?.day ?? 0;

  function makePin(name: string): HTMLElement {
    if (!planner) return h(".pin");
    const pin = h(".pin", { role: "slider", tabindex: 0, "aria-valuemin": 0, "data-name": name, title: HELP });
    let grabbed = { x: 0, day: 0, hasMoved: false };
    pin.onpointerdown = ({ pointerId, clientX }) => {
      pin.setPointerCapture(pointerId);
      grabbed = { x: clientX, day: dayOf(name), hasMoved: false };
    };
    pin.onpointermove = ({ pointerId, clientX }) => {
      if (!pin.hasPointerCapture(pointerId) || (!grabbed.hasMoved && Math.abs(clientX - grabbed.x) < 4)) return;
      grabbed.hasMoved = true;
      dragged.set(name, within(Math.round(grabbed.day + ((clientX - grabbed.x) * stage.days) / (width - THUMB))));
      stage.changed();
    };
    pin.onpointerup = () => dragged.has(name) && planner.move(name, dayOf(name));
    // Not as the finger lifts: the click that follows would land on a slider of the editor.
    pin.onclick = () => grabbed.hasMoved || planner.open(name);
    pin.onlostpointercapture = () => dragged.delete(name) && stage.changed();
    pin.onkeydown = (event) => {
      if (Object.hasOwn(KEYS, event.key)) planner.move(name, within(dayOf(name) + KEYS[event.key]));
      else if (event.key === "Enter" || event.key === " ") planner.open(name);
      else if (event.key === "Delete" || event.key === "Backspace") {
        range.focus();
        planner.remove(name);
      } else return;
      event.preventDefault();
    };
    return pin;
  }

  function drawPins() {
    for (const [name, pin] of pins)
      if (!stage.interventions.some((one) => one.name === name) && pins.delete(name)) pin.remove();
    const x = (day: number) => THUMB / 2 + (within(day) / stage.days) * (width - THUMB);
    const placed = stage.interventions.map(({ name, label, day: first, end }) => {
      const [pin, day] = [pins.get(name) ?? lanes.appendChild(makePin(name)), dayOf(name)];
      pins.set(name, pin);
      setText(pin, `Day ${brief(day)}: ${label}`);
      const aria = { "aria-valuenow": day, "aria-valuemax": stage.days, "aria-valuetext": `day ${brief(day)}` };
      if (planner) setAttributes(pin, { "aria-label": label, ...aria });
      const [left, right, wide] = [x(day), x(day + (end ?? first) - first), pin.offsetWidth];
      const isFlipped = pin.classList.toggle("vs-flipped", left + wide > width && left > width / 2);
      return {
        pin,
        left,
        right,
        span: isFlipped ? [left - wide, right + 4] : [left, Math.max(right, left + wide) + 4],
      };
    });
    const tops = lanesOf(placed.map(({ span }) => span)).map((lane) => lane * LANE);
    spells.replaceChildren();
    for (const [at, { pin, left, right, span }] of placed.entries()) {
      pin.style.cssText = `left:${span[0]}px;top:${tops[at]}px`;
      spells.append(h(".spell", { style: `left:${left}px;width:${right - left}px;top:${tops[at]}px` }));
    }
    lanes.style.height = `${Math.max(-LANE, ...tops) + LANE}px`;
  }

  function draw() {
    Object.assign(range, { max: stage.days, value: stage.wanted, disabled: stage.awaitsGuess });
    range.style.setProperty("--reached", `${(100 * stage.last) / stage.days}%`);
    const days = stage.interventions.map((one) => dayOf(one.name));
    kept("pins", [JSON.stringify(stage.interventions), days, width, stage.days], drawPins);
  }

  return { element, draw };
}
