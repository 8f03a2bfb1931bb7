// How each compartment looks. Each has a shape as well as a colour.
import type { View } from "../data/stage";
import type { Compartment } from "../data/types";
import { h } from "./dom";

export const INK = "#1b2430";
export const MUTED = "#566170";
export const INFECTIOUS = "#D55E00";
export const ISOLATED = "#332288";

/** `shape` is one of the paper's compartments, a mark, or the number of a star's points. */
export interface Look {
  shape: string | number;
  colour: string;
  label: string;
}

export const MARKS = {
  quarantined: { shape: "box", colour: INK, label: "kept apart" },
  spared: { shape: "halo", colour: "#ffdd55", label: "spared" },
  harmed: { shape: "ring", colour: "#b0003a", label: "harmed" },
};

export const GLOW = { shape: "glow", colour: INFECTIOUS, label: "The stronger the glow, the higher the viral load" };

// In units of the radius.
const CORNERS = new Map<string | number, number[]>([
  ["I1", [0, -1.25, 1.15, 0.85, -1.15, 0.85]],
  ["I2", [0, 1.25, 1.15, -0.85, -1.15, -0.85]],
  ["H1", [0, -1.2, 0.95, -0.3, 0.95, 0.95, -0.95, 0.95, -0.95, -0.3]],
  ["H2", [-0.9, -0.9, 0.9, -0.9, 0.9, 0.9, -0.9, 0.9]],
  ["R", [0, -1.15, 1.15, 0, 0, 1.15, -1.15, 0]],
]);
const PLAIN = new Map<string, Partial<Look>>([
  ["S", { label: "healthy" }],
  ...["I1", "I2"].map((name) => [name, { shape: "I1", colour: INFECTIOUS, label: "infectious" }] as const),
  ...["H1", "H2"].map((name) => [name, { shape: "H2", colour: ISOLATED, label: "isolated" }] as const),
]);

/** The simple view does not tell a rising load from a falling one. */
export function looksOf(compartments: Compartment[], view: View): Look[] {
  let points = 5;
  return compartments.map(({ name, colour, label, alive }) => {
    const known = name === "S" || CORNERS.has(name);
    const shape = !alive ? (name === "D_natural" ? "plus" : "cross") : known ? name : points++;
    if (view === "simple") return { shape, colour, label, ...PLAIN.get(name) };
    return { shape, colour, label: alive && label !== name ? `${name} ${label}` : label };
  });
}

export function marker(pen: CanvasRenderingContext2D, { shape, colour }: Look, x: number, y: number, radius: number) {
  pen.fillStyle = pen.strokeStyle = colour;
  pen.beginPath();
  if (shape === "plus" || shape === "cross" || shape === "box" || shape === "ring") {
    if (shape === "box") pen.rect(x - 1.1 * radius, y - 1.1 * radius, 2.2 * radius, 2.2 * radius);
    else if (shape === "ring") pen.arc(x, y, 1.3 * radius, 0, 7);
    else
      for (const [dx, dy] of shape === "plus"
        ? [
            [1, 0],
            [0, 1],
          ]
        : [
            [0.85, 0.85],
            [0.85, -0.85],
          ]) {
        pen.moveTo(x - dx * radius, y - dy * radius);
        pen.lineTo(x + dx * radius, y + dy * radius);
      }
    pen.lineWidth = Math.max(1, radius / (shape === "box" ? 4 : 2.5));
    pen.stroke();
    return;
  }
  const corners = CORNERS.get(shape);
  if (corners)
    for (let k = 0; k < corners.length; k += 2) pen.lineTo(x + corners[k] * radius, y + corners[k + 1] * radius);
  else if (typeof shape === "string") pen.arc(x, y, radius * (shape === "halo" ? 1.3 : 0.85), 0, 7);
  else
    for (let k = 0; k < 2 * shape; k++) {
      const [reach, angle] = [radius * (k % 2 ? 0.6 : 1.35), (Math.PI * k) / shape];
      pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
    }
  pen.fill();
}

/** A haze that fades from the radius `inner` out to `outer`. */
export function drawGlow(
  pen: CanvasRenderingContext2D,
  colour: string,
  x: number,
  y: number,
  inner: number,
  outer: number,
  alpha: number,
) {
  const fillStyle = pen.createRadialGradient(x, y, inner, x, y, outer);
  fillStyle.addColorStop(0, colour);
  fillStyle.addColorStop(1, `${colour}00`);
  Object.assign(pen, { fillStyle, globalAlpha: alpha }).fillRect(x - outer, y - outer, 2 * outer, 2 * outer);
  pen.globalAlpha = 1;
}

export interface Stroke {
  colour: string;
  width?: number;
  dash?: number[];
  alpha?: number;
}

/** An entry of a legend: a marker, or a piece of a line. */
export interface Key {
  text: string;
  look?: Look;
  stroke?: Stroke;
}

export function strokePath(pen: CanvasRenderingContext2D, { colour, width = 1.5, dash = [], alpha = 1 }: Stroke) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).setLineDash(dash);
  pen.stroke();
  Object.assign(pen, { globalAlpha: 1 }).setLineDash([]);
}

/** Draws its sample, 18 wide, from `x`. */
export function drawKey(pen: CanvasRenderingContext2D, { look, stroke }: Key, x: number, y: number): void {
  if (look === GLOW) {
    drawGlow(pen, look.colour, x + 9, y, 2, 9, 1);
    marker(pen, { ...look, shape: "I1" }, x + 9, y, 3.5);
  } else if (look) marker(pen, look, x + 9, y, 5.5);
  if (!stroke) return;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(x + 18, y);
  strokePath(pen, stroke);
}

export function swatch(key: Key): HTMLCanvasElement {
  const canvas = h("canvas.swatch", { width: 36, height: 36, "aria-hidden": "true" });
  const pen = penOf(canvas);
  pen.scale(2, 2);
  drawKey(pen, key, 0, 9);
  return canvas;
}

export function penOf(canvas: HTMLCanvasElement, settings?: CanvasRenderingContext2DSettings) {
  const pen = canvas.getContext("2d", settings);
  if (!pen) throw new Error("This browser cannot draw on a canvas.");
  return pen;
}
