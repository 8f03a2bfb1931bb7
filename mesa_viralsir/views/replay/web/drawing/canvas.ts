// A canvas that follows its box, with axes, lines and a tooltip.
import type { Stage } from "../data/stage";
import { h, setShown, whole } from "./dom";
import { MUTED, penOf, type Stroke, strokePath } from "./markers";

export const FONT = "13px system-ui, sans-serif";
export const BOLD = `600 ${FONT}`;
const TOUCH_TIP = 2000; // ms for which a tap shows the tooltip

export interface Picked {
  lines: string[];
  person?: number;
}

interface Lettering {
  align?: CanvasTextAlign;
  colour?: string;
  font?: string;
  halo?: boolean;
}

/** At most about `most` round numbers from `low` to `high`, at least `smallest` apart. */
export function ticks(low: number, high: number, most: number, smallest: number): number[] {
  const rough = Math.max((high - low) / Math.max(most, 1), smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high + 1e-9; k++) found.push(+(k * step).toPrecision(9));
  return found;
}

export class Canvas {
  readonly canvas: HTMLCanvasElement;
  readonly element: HTMLElement;
  readonly pen: CanvasRenderingContext2D;
  width = 0;
  height = 0;
  ratio = 1;
  box = { left: 0, right: 0, top: 0, bottom: 0 };
  /** What is under the pointer. */
  pick = (_x: number, _y: number): Picked | null => null;
  private range = { from: 0, to: 1, top: 1 };
  private tip = h(".tip", { hidden: true });
  private pointer: [number, number] | null = null;

  constructor(stage: Stage, description: string) {
    this.canvas = h("canvas", { role: "img", "aria-label": description });
    this.element = h(".canvas", {}, this.canvas, this.tip);
    this.pen = penOf(this.canvas);
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [Math.floor(contentRect.width), Math.floor(contentRect.height)];
      stage.changed();
    }).observe(this.element);
    let timer = 0;
    const point = (event: MouseEvent | null) => {
      clearTimeout(timer);
      this.pointer = event && [event.offsetX, event.offsetY];
      this.showTip();
    };
    let touched = false;
    this.canvas.addEventListener("pointerdown", (event) => {
      touched = event.pointerType !== "mouse";
    });
    this.canvas.addEventListener("pointermove", (event) => event.pointerType === "mouse" && point(event));
    this.canvas.addEventListener("pointerleave", () => point(null));
    this.canvas.addEventListener("click", (event) => {
      const person = this.pick(event.offsetX, event.offsetY)?.person;
      point(person === undefined ? event : null);
      if (touched) timer = window.setTimeout(point, TOUCH_TIP, null); // a finger never leaves
      if (person !== undefined) stage.select(person);
    });
  }

  /** Clears the canvas, and says whether there is anything of it to see. */
  begin(ratio = devicePixelRatio): boolean {
    if (this.width < 60 || this.height < 50) return false;
    const [width, height] = [Math.round(this.width * ratio), Math.round(this.height * ratio)];
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.ratio = ratio;
    this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.lineJoin = "round";
    return true;
  }

  showTip(): void {
    const found = this.pointer && this.pick(...this.pointer);
    setShown(this.tip, !!found);
    this.canvas.classList.toggle("vs-clickable", found?.person !== undefined);
    if (!found || !this.pointer) return;
    const [x, y] = this.pointer;
    this.tip.textContent = found.lines.join("\n");
    const across = x > this.width / 2 ? `right:${this.width - x + 12}px` : `left:${x + 12}px`;
    this.tip.style.cssText = `${across};${y > this.height / 2 ? `bottom:${this.height - y}px` : `top:${y}px`}`;
  }

  text(text: string, x: number, y: number, { align = "left", colour = MUTED, font = FONT, halo }: Lettering = {}) {
    const pen = Object.assign(this.pen, { font, textAlign: align, textBaseline: "middle", fillStyle: colour });
    // It is moved, and at worst narrowed, to lie within the picture.
    const wide = Math.min(pen.measureText(text).width, this.width - 2);
    const before = wide * (align === "right" ? 1 : align === "center" ? 0.5 : 0);
    const across = before + Math.max(1, Math.min(x - before, this.width - 1 - wide));
    const down = Math.max(7, Math.min(y, this.height - 7));
    if (halo) Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, across, down, wide);
    pen.fillText(text, across, down, wide);
  }

  /** A name beside a point, on the side where there is room. */
  name(text: string, x: number, y: number, colour: string, apart = 8): void {
    const left = x + apart + 8 * text.length > this.box.right + 5;
    this.text(text, x + (left ? -apart : apart), y, { align: left ? "right" : "left", colour, font: BOLD, halo: true });
  }

  note(text: string): void {
    this.text(text, this.width / 2 + 15, this.height / 2 - 15, { align: "center", halo: true });
  }

  x(value: number): number {
    const [{ left, right }, { from, to }] = [this.box, this.range];
    return left + ((value - from) / (to - from)) * (right - left);
  }

  y(value: number): number {
    return this.box.bottom - (value / this.range.top) * (this.box.bottom - this.box.top);
  }

  valuesAt(x: number, y = 0): [number, number] {
    const [{ left, right, top, bottom }, range] = [this.box, this.range];
    const across = range.from + ((x - left) / (right - left)) * (range.to - range.from);
    return [across, (range.top * (bottom - y)) / (bottom - top)];
  }

  /** Draws the axes, and sets what `x` and `y` give. A `top` of null hides the y axis. */
  axes([from, to]: number[], xTitle: string, top: number | null, yTitle = "", highestTick = top ?? 0): void {
    const left = top === null ? 12 : 28 + 7.5 * (top < 5 ? 3 : whole(top).length);
    const [right, bottom] = [this.width - 14, this.height - 36];
    this.box = { left, right, top: 8, bottom };
    this.range = { from, to, top: top ?? 1 };
    const label = (value: number) => (value < 10 ? String(value) : whole(value));
    for (const value of top === null
      ? [0]
      : ticks(0, highestTick, Math.min(7, Math.max(2, (bottom - 8) / 28)), top < 5 ? 0 : 1)) {
      this.pen.fillStyle = value ? "#e9edf2" : MUTED;
      this.pen.fillRect(left, Math.round(this.y(value)), right - left, 1);
      if (top !== null) this.text(label(value), left - 5, this.y(value), { align: "right" });
    }
    for (const value of ticks(from, to, (right - left) / 45, 0)) {
      this.text(label(value), this.x(value), bottom + 13, { align: "center" });
      this.pen.fillRect(Math.round(this.x(value)), bottom, 1, 4);
    }
    this.text(xTitle, (left + right) / 2, bottom + 28, { align: "center" });
    this.pen.save();
    this.pen.rotate(-Math.PI / 2);
    const wide = Math.min(this.pen.measureText(yTitle).width, this.height - 4);
    this.pen.fillText(yTitle, -Math.max(bottom, wide + 2) / 2, 9, wide);
    this.pen.restore();
  }

  clipped(draw: () => void): void {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.box.left - 5, 0, this.box.right - this.box.left + 10, this.box.bottom + 6);
    this.pen.clip();
    this.pen.beginPath();
    draw();
    this.pen.restore();
  }

  stroke(style: Stroke): void {
    strokePath(this.pen, style);
  }

  /** A value for each day up to `last`. What is not a finite number breaks the line. */
  line(values: ArrayLike<number | null>, last: number, style: Stroke): void {
    this.pen.beginPath();
    let joined = false;
    for (let day = 0; day <= last && day < values.length; day++) {
      const value = values[day] ?? NaN;
      if (Number.isFinite(value)) this.pen[joined ? "lineTo" : "moveTo"](this.x(day), this.y(value));
      joined = Number.isFinite(value);
    }
    this.stroke(style);
  }
}
