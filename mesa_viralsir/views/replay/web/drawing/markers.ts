// How each compartment looks. Each has a shape as well as a colour.
import type { View } from "../data/stage";
import { range } from "../data/tools";
import type { Compartment } from "../data/types";

export const INK = "#1b2430";
export const MUTED = "#566170";
export const GRID = "#e9edf2";
export const ACCENT = "#0065a0";
export const INFECTIOUS = "#D55E00";
export const ISOLATED = "#332288";
export const SEVERE = "#C1121F";

/** `path` is as in SVG. It is filled, unless it has the width of an `outline`. Both are in units of the radius. */
type Shape = { path: string; outline?: number };
export type Look = Shape & { colour: string };
export type Stroke = { colour: string; width?: number; dash?: number[]; alpha?: number };
/** An entry of a legend: a marker, or a piece of a line. */
export type Key = { text: string; look?: Look; stroke?: Stroke; glows?: boolean };

const disc = (r: number): Shape => ({ path: `M${r},0 A${r},${r} 0 0 0 -${r},0 A${r},${r} 0 0 0 ${r},0` });

function star(points: number): Shape {
  const corners = range(2 * points).map((k) => {
    const [reach, angle] = [k % 2 ? 0.6 : 1.35, (Math.PI * k) / points];
    return `${reach * Math.sin(angle)},${-reach * Math.cos(angle)}`;
  });
  return { path: `M${corners.join(" ")}` };
}

export const DOT = disc(0.85);
export const RING = { ...disc(1.3), outline: 0.4 };
export const SALTIRE = { path: "M-.85,-.85 .85,.85 M-.85,.85 .85,-.85", outline: 0.4 };
const SHAPES = new Map<string, Shape>([
  ["S", DOT],
  ["I1", { path: "M0,-1.25 1.15,.85 -1.15,.85" }],
  ["I2", { path: "M0,1.25 1.15,-.85 -1.15,-.85" }],
  ["H1", { path: "M0,-1.2 .95,-.3 .95,.95 -.95,.95 -.95,-.3" }],
  ["H2", { path: "M-.9,-.9 H.9 V.9 H-.9" }],
  ["R", { path: "M0,-1.15 1.15,0 0,1.15 -1.15,0" }],
  ["D_natural", { path: "M-1,0 H1 M0,-1 V1", outline: 0.4 }],
]);
export const APART = { path: "M-1.1,-1.1 H1.1 V1.1 H-1.1 Z", outline: 0.25, colour: INK };
export const SPARED = { ...disc(1.3), colour: "#ffdd55" };
export const HARMED = { ...RING, colour: "#b0003a" };
export const CASE = { ...DOT, ...SHAPES.get("I1"), colour: INFECTIOUS };

/** The simple view does not tell a rising load from a falling one. */
export function looksOf(compartments: Compartment[], view: View): (Look & { label: string })[] {
  let points = 5;
  return compartments.map(({ name, colour, label, alive }) => {
    const look = { ...(SHAPES.get(name) ?? (alive ? star(points++) : SALTIRE)), colour, label };
    if (view === "full") return alive && label !== name ? { ...look, label: `${name} ${label}` } : look;
    if (name === "I1" || name === "I2") return { ...CASE, label: "infectious" };
    if (name === "H1" || name === "H2") return { ...look, ...SHAPES.get("H2"), colour: ISOLATED, label: "isolated" };
    return name === "S" ? { ...look, label: "healthy" } : look;
  });
}
