// How many are severely ill, against the beds that there are.
import type { Stage } from "../data/stage";
import { Canvas } from "../drawing/canvas";
import { whole } from "../drawing/dom";
import { INK } from "../drawing/markers";
import type { Panel } from "./card";
import { drawOverTime, type Line, STROKES } from "./overtime";

export const SEVERE = "#C1121F";

export function severeLine({ run, day }: Stage): Line {
  const tip = `${whole(run.severe[day])} need${run.severe[day] === 1 ? "s" : ""} a bed`;
  return { name: "Need a bed", values: run.severe, stroke: { colour: SEVERE, ...STROKES.run }, live: true, tip };
}

/** A dashed line across the chart, with its name above one end. */
export function drawLevel(view: Canvas, value: number, name: string, atLeft = false): void {
  const y = view.y(value);
  view.pen.beginPath();
  view.pen.moveTo(view.box.left, y);
  view.pen.lineTo(view.box.right, y);
  view.stroke({ colour: INK, width: 1.3, dash: [5, 4] });
  const x = atLeft ? view.box.left + 4 : view.box.right;
  view.text(name, x, y - 10, { align: atLeft ? "left" : "right", colour: INK, halo: true });
}

/** Its name keeps to the end that is farther from the names at the lines' tips, which are at `day`. */
export const drawBeds = (view: Canvas, beds: number, day = 0) =>
  drawLevel(view, beds, `${whole(beds)} beds`, view.x(day) > 0.6 * view.box.left + 0.4 * view.box.right);

export function bedsPanel(stage: Stage): Panel {
  const view = new Canvas(stage, "The number of people who need a bed, over time");
  return {
    title: "People who need a bed",
    view,
    draw() {
      const beds = stage.run.cast.hospital?.beds ?? 0;
      drawOverTime(view, stage, [{ ...severeLine(stage), fill: "area" }], { yTitle: "People", atLeast: 3 * beds });
      drawBeds(view, beds, stage.day);
      return {};
    },
  };
}
