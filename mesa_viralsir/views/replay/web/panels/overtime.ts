// Lines over days: those of a run, with its interventions and a tooltip, or many runs in one chart.
import { lastAbove, peakOf } from "../data/counting";
import type { Stage } from "../data/stage";
import type { Band, Values } from "../data/types";
import type { Canvas } from "../drawing/canvas";
import { whole } from "../drawing/dom";
import { ACCENT, INFECTIOUS, INK, SALTIRE, type Stroke } from "../drawing/markers";

export const STROKES = {
  run: { width: 3 },
  twin: { width: 2.5, colour: "#6b7686" },
  kinetic: { width: 1.3 },
  closure: { width: 1.4, dash: [5, 4] },
  band: { width: 10, colour: INFECTIOUS, alpha: 0.16 },
};
export const MANY = { outbreak: { colour: INFECTIOUS, width: 2, alpha: 0.55 }, died: { colour: ACCENT, width: 2.5 } };
export const CROSS = { ...SALTIRE, colour: ACCENT };

export type Curve = { values: Values; stroke: Stroke; diedOut?: boolean };
/** It is its own key. A `live` one ends at the day on show, where it gets a dot, and any `tip`. */
export type Line = {
  text: string;
  values: Values;
  stroke: Stroke;
  live?: boolean;
  tip?: string;
  fill?: "area" | "bars";
};
type Options = { top?: number; atLeast?: number; last?: number; band?: Band; decimals?: number };

/** The axis covers the outbreak, so far as it may be known, and not the quiet days after it. */
export function lastDayShown(stage: Stage, ahead: Values[] = []): number {
  const lastCases = stage.worlds.map((run) => lastAbove(run.infected.slice(0, stage.day + 1), 0) + 5);
  const wanted = Math.max(60, ...lastCases, ...ahead.map((values) => lastAbove(values, 0.05 * peakOf(values).height)));
  return Math.min(Math.max(stage.days, stage.day), 30 * Math.ceil(wanted / 30));
}

export function drawOverTime(view: Canvas, stage: Stage, lines: Line[], yTitle: string, options: Options = {}): void {
  const ahead = lines.filter((line) => !line.live).map((line) => line.values);
  const { band, decimals, atLeast = 5, last = lastDayShown(stage, ahead) } = options;
  const today = Math.min(stage.day, last);
  const until = (line: Line) => Math.min(line.live ? today : last, line.values.length - 1);
  const peaks = lines.map((line) => peakOf(line.values, until(line)));
  if (band) peaks.push(peakOf(band.high, last - band.day));
  const top = options.top ?? Math.max(atLeast, ...peaks.map(({ height }) => (height < Infinity ? 1.12 * height : 0)));
  view.axes([0, last], "Day", top, yTitle);
  if (band) {
    const [high, low] = [band.high, band.low].map((edge) => view.daily(edge, last, band.day));
    view.trace([...high, ...low.reverse()]).fill(STROKES.band.colour, STROKES.band.alpha);
  }
  view.clipped(() => {
    for (const { day } of stage.interventions) if (day) view.markDay(day, { colour: ACCENT, width: 1.2, dash: [3, 3] });
    const bar = 0.8 * (view.x(1) - view.x(0));
    for (const line of lines) {
      const [points, { stroke, fill }] = [view.daily(line.values, until(line)), line];
      if (fill === "area") view.trace([...points, view.at(until(line), 0), view.at(0, 0)]).fill(stroke.colour, 0.12);
      if (fill !== "bars") view.trace(points).stroke(stroke);
      else for (const [x, y] of points) view.rect(x - bar / 2, y, bar, view.y(0) - y, stroke.colour, 0.8);
    }
  });
  const ending = lines.filter((line) => line.live && line.fill !== "bars" && line.values[today] <= top);
  let below = Infinity;
  for (const { tip, stroke, values } of ending.sort((a, b) => a.values[today] - b.values[today])) {
    const [x, y] = view.at(today, values[today]);
    view.circle([x, y], 3.5).fill(stroke.colour);
    // Names stand at the tips of the lines, so that colour is not the only signal.
    if (!tip) continue;
    below = Math.min(Math.max(y - 10, 8), below - 13);
    view.name(tip, [x, below], stroke === STROKES.twin ? INK : stroke.colour, 6);
  }
  view.pick = (pointer) => {
    const day = Math.round(view.valuesAt(pointer)[0]);
    if (day < 0 || day > last) return;
    const known = lines.filter((line) => day <= until(line) && line.values[day] >= 0).reverse();
    const shown = (value: number) => (decimals ? value.toFixed(decimals) : whole(value));
    const rows = known.slice(0, 14).map((line) => `${line.text}: ${shown(line.values[day])}`);
    if (band && day - band.day in band.low)
      rows.push(`Futures: ${whole(band.low[day - band.day])} to ${whole(band.high[day - band.day])}`);
    return { lines: [`Day ${day}`, ...rows] };
  };
}

/** A class's runs, or a chapter's futures. They are drawn in their order, but those that died out come last. */
export function drawMany(view: Canvas, curves: Curve[], yTitle: string, atLeast = 10): void {
  const top = Math.max(atLeast, ...curves.map(({ values }) => peakOf(values).height));
  const busy = Math.max(60, ...curves.map(({ values }) => lastAbove(values, 0.03 * top)));
  const last = 30 * Math.ceil(busy / 30);
  view.axes([0, last], "Day", 1.1 * top, yTitle);
  for (const { values, stroke, diedOut } of curves) if (!diedOut) view.trace(view.daily(values, last)).stroke(stroke);
  // They lie flat on the axis, so each gets a cross where it ends, and those of one day stack up.
  const ended: number[] = [];
  for (const { values } of curves.filter((one) => one.diedOut)) {
    const day = Math.min(last, lastAbove(values, 0) + 1);
    ended[day] = (ended[day] ?? 0) + 1;
    view.trace(view.daily(values, day)).stroke(MANY.died);
    view.marker(CROSS, [view.x(day), view.y(0) - 13 * ended[day]], 5.5);
  }
}

/** Its name keeps to the end that is farther from the names at the lines' tips, which are at `day`. */
export const drawBeds = (view: Canvas, beds: number, day = 0) =>
  view.level(beds, `${whole(beds)} beds`, view.x(day) > 0.6 * view.box.left + 0.4 * view.box.right);
