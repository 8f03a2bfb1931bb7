// Lines over the days of a run, with its interventions marked and a tooltip for each day.
import { peakOf } from "../data/counting";
import type { Stage } from "../data/stage";
import type { Band } from "../data/types";
import type { Canvas } from "../drawing/canvas";
import { whole } from "../drawing/dom";
import { INK, type Stroke } from "../drawing/markers";

export const STROKES = {
  run: { width: 3 },
  twin: { width: 2.5, colour: "#6b7686" },
  kinetic: { width: 1.3 },
  closure: { width: 1.4, dash: [5, 4] },
  band: { width: 10, colour: "#d55e00", alpha: 0.16 },
};

export interface Line {
  name: string;
  values: ArrayLike<number>;
  stroke: Stroke;
  /** It ends at the day on show, where it gets a dot, and any `tip`. */
  live?: boolean;
  tip?: string;
  fill?: "area" | "bars";
}

interface Options {
  yTitle: string;
  top?: number;
  atLeast?: number;
  last?: number;
  band?: Band;
  format?: (value: number) => string;
}

/** The axis covers the outbreak, so far as it may be known, and not the quiet days after it. */
export function lastDayShown(stage: Stage, ahead: ArrayLike<number>[] = []): number {
  const busyUntil = (values: ArrayLike<number>) => {
    const { height } = peakOf(values);
    return Array.from(values).findLastIndex((value) => value > 0.05 * height);
  };
  const lastCase = Math.max(
    ...stage.worlds.map((run) => run.infected.findLastIndex((count, day) => count && day <= stage.day)),
  );
  const wanted = Math.max(60, lastCase + 5, ...ahead.map(busyUntil));
  return Math.min(Math.max(stage.days, stage.day), 30 * Math.ceil(wanted / 30));
}

export function drawOverTime(view: Canvas, stage: Stage, lines: Line[], options: Options): void {
  const { band, yTitle, format = whole, atLeast = 5 } = options;
  const last =
    options.last ??
    lastDayShown(
      stage,
      lines.filter((line) => !line.live).map((line) => line.values),
    );
  const until = (line: Line) => Math.min(line.live ? stage.day : last, last, line.values.length - 1);
  const heights = [
    peakOf(band?.high ?? [], last - (band?.day ?? 0)),
    ...lines.map((line) => peakOf(line.values, until(line))),
  ];
  const top = options.top ?? Math.max(atLeast, ...heights.map(({ height }) => (height < Infinity ? 1.12 * height : 0)));
  view.axes([0, last], "Day", top, yTitle);
  const { pen, box } = view;
  view.clipped(() => {
    if (band) {
      pen.beginPath();
      const end = Math.min(last - band.day, band.high.length - 1);
      for (let at = 0; at <= end; at++) pen.lineTo(view.x(band.day + at), view.y(band.high[at]));
      for (let at = end; at >= 0; at--) pen.lineTo(view.x(band.day + at), view.y(band.low[at]));
      Object.assign(pen, { fillStyle: "#d55e0029" }).fill();
    }
    for (const { day } of stage.interventions.filter((one) => one.day)) {
      pen.beginPath();
      pen.moveTo(view.x(day), box.top);
      pen.lineTo(view.x(day), box.bottom);
      view.stroke({ colour: "#0065a0", width: 1.2, dash: [3, 3] });
    }
    for (const line of lines) {
      const { values, stroke, fill } = line;
      const half = 0.4 * (view.x(1) - view.x(0));
      pen.beginPath();
      for (let day = 0; fill && day <= until(line); day++)
        if (fill === "area") pen.lineTo(view.x(day), view.y(values[day]));
        else pen.rect(view.x(day) - half, box.bottom, 2 * half, view.y(values[day]) - box.bottom);
      if (fill === "area") for (const day of [until(line), 0]) pen.lineTo(view.x(day), box.bottom);
      Object.assign(pen, { fillStyle: stroke.colour + (fill === "area" ? "1f" : "cc") }).fill();
      if (fill !== "bars") view.line(values, until(line), stroke);
    }
  });
  const end = Math.min(stage.day, last);
  const ends = lines
    .filter((line) => line.live && line.fill !== "bars" && line.values[end] <= top)
    .map((line) => ({ ...line, y: view.y(line.values[end]) }));
  let below = Infinity;
  for (const { tip, stroke, y } of ends.sort((a, b) => b.y - a.y)) {
    pen.beginPath();
    pen.arc(view.x(end), y, 3.5, 0, 7);
    Object.assign(pen, { fillStyle: stroke.colour }).fill();
    // Names stand at the tips of the lines, so that colour is not the only signal.
    if (!tip) continue;
    below = Math.min(Math.max(y - 10, 8), below - 13);
    view.name(tip, view.x(end), below, stroke.colour === STROKES.twin.colour ? INK : stroke.colour, 6);
  }
  view.pick = (x) => {
    const day = Math.round(view.valuesAt(x)[0]);
    if (day < 0 || day > last) return null;
    const known = lines.filter((line) => day <= until(line) && line.values[day] >= 0).reverse();
    const rows = known.slice(0, 14).map((line) => `${line.name}: ${format(line.values[day])}`);
    if (band && day >= band.day && day - band.day < band.low.length)
      rows.push(`Futures: ${whole(band.low[day - band.day])} to ${whole(band.high[day - band.day])}`);
    return { lines: [`Day ${day}`, ...rows] };
  };
}
