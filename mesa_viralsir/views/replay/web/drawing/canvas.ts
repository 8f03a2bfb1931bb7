// A canvas that follows its box, with axes, lines and a tooltip.
import type { Stage } from "../data/stage";
import { clamp } from "../data/tools";
import type { Point } from "../data/types";
import { h, onResize, setShown, whole } from "./dom";
import { GRID, INK, MUTED, type Stroke } from "./markers";
import { Pen } from "./pen";

const TOUCH_TIP = 2000; // ms for which a tap shows the tooltip
export const REACH = 14; // pixels from the pointer to what it picks

export const distance = (a: Point, b: Point) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** At most about `most` round numbers from `low` to `high`, at least `smallest` apart. */
export function ticks(low: number, high: number, most: number, smallest: number): number[] {
  const rough = Math.max((high - low) / Math.max(most, 1), smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high + 1e-9; k++) found.push(+(k * step).toPrecision(9));
  return found;
}

export class Canvas extends Pen {
  private tip = h(".tip", { hidden: true });
  readonly element = h(".canvas", {}, this.canvas, this.tip);
  box = { left: 0, right: 0, top: 0, bottom: 0 };
  /** What is under the pointer. A click selects its `person`. */
  pick = (_pointer: Point): { lines: string[]; person?: number } | undefined => undefined;
  private scale = { from: 0, across: 1, up: 1 }; // the first value of x, and the pixels to a unit
  private pointer: Point | null = null;

  constructor(stage: Stage, description: string) {
    super(h("canvas", { role: "img", "aria-label": description }));
    onResize(this.element, ({ width, height }) => {
      [this.width, this.height] = [Math.floor(width), Math.floor(height)];
      stage.changed();
    });
    let timer = 0;
    const point = (event: MouseEvent | null) => {
      clearTimeout(timer);
      this.pointer = event && [event.offsetX, event.offsetY];
      this.showTip();
    };
    this.canvas.onpointermove = (event) => point(event.pointerType === "mouse" ? event : null);
    this.canvas.onpointerleave = () => point(null);
    this.canvas.onclick = (event) => {
      const [person, isTap] = [this.pick([event.offsetX, event.offsetY])?.person, !this.pointer];
      point(person === undefined ? event : null);
      if (isTap) timer = window.setTimeout(point, TOUCH_TIP, null); // a finger never leaves
      if (person !== undefined) stage.select(person);
    };
  }

  /** Clears the canvas, and says whether there is anything of it to see. */
  begin(ratio = devicePixelRatio): boolean {
    const hasRoom = this.width >= 60 && this.height >= 50;
    if (hasRoom) this.clear(this.width, this.height, ratio);
    return hasRoom;
  }

  showTip(): void {
    const found = this.pointer && this.pick(this.pointer);
    setShown(this.tip, !!found);
    this.canvas.classList.toggle("vs-clickable", found?.person !== undefined);
    if (!found || !this.pointer) return;
    const [x, y] = this.pointer;
    this.tip.textContent = found.lines.join("\n");
    const across = x > this.width / 2 ? `right:${this.width - x + 12}px` : `left:${x + 12}px`;
    this.tip.style.cssText = `${across};${y > this.height / 2 ? `bottom:${this.height - y}px` : `top:${y}px`}`;
  }

  /** A name beside a point, on the side where there is room. */
  name(text: string, [x, y]: Point, colour = INK, apart = 8): void {
    const lettering = { colour, bold: true, halo: true };
    if (x + apart + 8 * text.length <= this.box.right + 5) this.text(text, [x + apart, y], lettering);
    else this.text(text, [x - apart, y], { ...lettering, align: "right" });
  }

  note(text: string): void {
    this.text(text, [this.width / 2 + 15, this.height / 2 - 15], { align: "center", halo: true });
  }

  x = (value: number): number => this.box.left + (value - this.scale.from) * this.scale.across;
  y = (value: number): number => this.box.bottom - value * this.scale.up;
  at = (x: number, y: number): Point => [this.x(x), this.y(y)];

  valuesAt([x, y]: Point): Point {
    return [this.scale.from + (x - this.box.left) / this.scale.across, (this.box.bottom - y) / this.scale.up];
  }

  /** Draws the axes, and sets what `x` and `y` give. Without a `yTitle` that axis is hidden. */
  axes([from, to]: number[], xTitle: string, top: number, yTitle = "", highestTick = top): void {
    const left = yTitle ? 28 + 7.5 * (top < 5 ? 3 : whole(top).length) : 12;
    const [right, bottom] = [this.width - 14, this.height - 36];
    this.box = { left, right, top: 8, bottom };
    this.scale = { from, across: (right - left) / (to - from), up: (bottom - 8) / top };
    const label = (value: number) => (value < 10 ? String(value) : whole(value));
    for (const value of yTitle ? ticks(0, highestTick, clamp((bottom - 8) / 28, 2, 7), top < 5 ? 0 : 1) : [0]) {
      this.rect(left, Math.round(this.y(value)), right - left, 1, value ? GRID : MUTED);
      if (yTitle) this.text(label(value), [left - 5, this.y(value)], { align: "right" });
    }
    for (const value of ticks(from, to, (right - left) / 45, 0)) {
      this.text(label(value), [this.x(value), bottom + 13], { align: "center" });
      this.rect(Math.round(this.x(value)), bottom, 1, 4, MUTED);
    }
    this.text(xTitle, [(left + right) / 2, bottom + 28], { align: "center" });
    const long = Math.min(this.widthOf(yTitle), this.height - 4);
    this.context.rotate(-Math.PI / 2);
    this.context.fillText(yTitle, -Math.max(bottom + long, 2 * long + 2) / 2, 9, long);
    this.context.rotate(Math.PI / 2);
  }

  clipped(draw: () => void): void {
    this.context.save();
    this.context.beginPath();
    this.context.rect(this.box.left - 5, 0, this.box.right - this.box.left + 10, this.box.bottom + 6);
    this.context.clip();
    draw();
    this.context.restore();
  }

  /** The points of a value for each day from `first` to `last`. What is not a finite number breaks their line. */
  daily(values: ArrayLike<number>, last: number, first = 0): Point[] {
    const length = Math.min(values.length, last - first + 1);
    return Array.from({ length }, (_, at) => this.at(first + at, values[at]));
  }

  markDay(day: number, style: Stroke): void {
    this.trace([this.box.top, this.box.bottom].map((y) => [this.x(day), y])).stroke(style);
  }

  /** A dashed line across the chart, with its name by one end: `rise` pixels above it. */
  level(value: number, name: string, atLeft = false, rise = 10): void {
    const [y, { left, right }] = [this.y(value), this.box];
    this.trace([left, right].map((x) => [x, y])).stroke({ colour: INK, width: 1.2, dash: [5, 4] });
    if (atLeft) this.text(name, [left + 4, y - rise], { colour: INK, halo: true });
    else this.text(name, [right, y - rise], { colour: INK, halo: true, align: "right" });
  }
}
