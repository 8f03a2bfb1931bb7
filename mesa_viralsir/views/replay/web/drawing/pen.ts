// Drawing on a canvas: lines, areas, markers and text. `trace` and `circle` begin a path, to stroke or fill.
import { clamp } from "../data/tools";
import type { Point } from "../data/types";
import { h } from "./dom";
import { type Key, type Look, MUTED, type Stroke } from "./markers";

/** Among the points of a line, it breaks that line. */
export const BREAK: Point = [NaN, NaN];

/** `room` is the width to which a longer text is narrowed. */
type Lettering = {
  align?: "center" | "right";
  colour?: string;
  size?: number;
  bold?: boolean;
  halo?: boolean;
  room?: number;
};

const paths: Record<string, Path2D> = {};

export class Pen {
  readonly context: CanvasRenderingContext2D;
  width = 0;
  height = 0;
  ratio = 1; // of the canvas's pixels to ours

  constructor(
    readonly canvas = h("canvas"),
    willReadFrequently = false,
  ) {
    this.context = canvas.getContext("2d", { willReadFrequently }) as CanvasRenderingContext2D;
  }

  clear(width: number, height: number, ratio: number): this {
    Object.assign(this, { width, height, ratio });
    const pixels = { width: Math.round(width * ratio), height: Math.round(height * ratio) };
    if (this.canvas.width !== pixels.width || this.canvas.height !== pixels.height) Object.assign(this.canvas, pixels);
    this.context.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.styled({ lineJoin: "round", textBaseline: "middle" }).clearRect(0, 0, width, height);
    return this;
  }

  private styled(style: Partial<CanvasRenderingContext2D>): CanvasRenderingContext2D {
    return Object.assign(this.context, { globalAlpha: 1 }, style);
  }

  trace(points: Point[]): this {
    this.context.beginPath();
    let isJoined = false;
    for (const point of points) {
      if (isJoined) this.context.lineTo(point[0], point[1]);
      else this.context.moveTo(point[0], point[1]);
      isJoined = Number.isFinite(point[1]);
    }
    return this;
  }

  circle(centre: Point, radius: number): this {
    this.context.beginPath();
    this.context.arc(...centre, radius, 0, 2 * Math.PI);
    return this;
  }

  stroke({ colour, width = 1.5, dash = [], alpha = 1 }: Stroke): void {
    this.styled({ strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).setLineDash(dash);
    this.context.stroke();
    this.context.setLineDash([]);
  }

  fill(fillStyle: string | CanvasGradient, globalAlpha = 1): void {
    this.styled({ fillStyle, globalAlpha }).fill();
  }

  rect(x: number, y: number, width: number, height: number, fillStyle: string, globalAlpha = 1): void {
    this.styled({ fillStyle, globalAlpha }).fillRect(x, y, width, height);
  }

  /** It may be called thousands of times a frame, so it sets no more than it must. */
  marker({ path, outline, colour }: Look, [x, y]: Point, radius: number, alpha = 1): void {
    const { context, ratio } = this;
    paths[path] ??= new Path2D(path);
    context.setTransform(ratio * radius, 0, 0, ratio * radius, ratio * x, ratio * y);
    context.globalAlpha = alpha;
    context[outline ? "strokeStyle" : "fillStyle"] = colour;
    if (outline) Object.assign(context, { lineWidth: Math.max(outline, 1 / radius) }).stroke(paths[path]);
    else context.fill(paths[path]);
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
  }

  /** A haze that fades out at `radius`. */
  glow(colour: string, centre: Point, radius: number, alpha = 1): void {
    const haze = this.context.createRadialGradient(...centre, 0.22 * radius, ...centre, radius);
    haze.addColorStop(0, colour);
    haze.addColorStop(1, `${colour}00`);
    this.circle(centre, radius).fill(haze, alpha);
  }

  widthOf(text: string, { size = 13, bold }: Lettering = {}): number {
    return this.styled({ font: `${bold ? 600 : 400} ${size}px system-ui, sans-serif` }).measureText(text).width;
  }

  /** It is moved, and at worst narrowed, to lie within the picture. */
  text(text: string, [x, y]: Point, lettering: Lettering = {}): void {
    const { align = "left", colour = MUTED, halo, room = this.width - 2 } = lettering;
    const wide = Math.min(this.widthOf(text, lettering), room);
    const left = x - wide * { left: 0, center: 0.5, right: 1 }[align];
    const place: Point = [clamp(left, 1, this.width - 1 - wide), clamp(y, 7, this.height - 7)];
    if (halo) this.styled({ strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, ...place, wide);
    this.styled({ fillStyle: colour }).fillText(text, ...place, wide);
  }

  /** A key's sample, which is 18 wide. */
  sample({ look, stroke, glows }: Key, [x, y]: Point): this {
    if (look && glows) this.glow(look.colour, [x, y], 9);
    if (look) this.marker(look, [x, y], glows ? 3.5 : 5.5);
    if (stroke) this.trace([-9, 9].map((side) => [x + side, y])).stroke(stroke);
    return this;
  }
}

export const swatch = (key: Key): HTMLCanvasElement =>
  new Pen(h("canvas.swatch", { "aria-hidden": "true" })).clear(18, 18, 2).sample(key, [9, 9]).canvas;
