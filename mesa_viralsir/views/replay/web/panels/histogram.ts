// The viral loads of today's cases, against the kinetic distribution.
import type { Stage } from "../data/stage";
import { loadUnit } from "../data/units";
import { Canvas } from "../drawing/canvas";
import { brief } from "../drawing/dom";
import { INK } from "../drawing/markers";
import type { Panel } from "./card";
import { kineticKey } from "./curves";

export function histogramPanel(stage: Stage): Panel {
  const view = new Canvas(stage, "The viral loads of today's cases, against the kinetic distribution");
  return {
    title: "Load histogram",
    tab: "Histogram",
    view,
    draw() {
      stage.want("curves");
      const { run, day, equations } = stage;
      const [bins, { compartments }, { subgroups, loads }] = [equations?.bins ?? 20, run.cast, run.on(day)];
      const counts = Array.from({ length: bins }, () => compartments.map(() => 0));
      subgroups.forEach((subgroup, person) => {
        if (run.compartmentOf(subgroup)?.infected)
          counts[Math.min(bins - 1, Math.floor(loads[person] * bins))][subgroup % compartments.length]++;
      });
      const totals = counts.map((bin) => bin.reduce((a, b) => a + b));
      const limit = Array.from(equations?.histogram.subarray(day * bins, (day + 1) * bins) ?? []);
      const { per, title } = loadUnit(run.cast);
      const edge = (index: number) => (per * index) / bins;
      view.axes([0, per], title, 1.1 * Math.max(5, ...totals, ...limit), "Cases");
      counts.forEach((bin, index) => {
        let below = 0;
        bin.forEach((count, number) => {
          const [x, y] = [view.x(edge(index)), view.y(below + count)];
          view.pen.fillStyle = compartments[number].colour;
          if (count) view.pen.fillRect(x + 1, y, view.x(edge(index + 1)) - x - 2, Math.max(0.5, view.y(below) - y - 1));
          below += count;
        });
      });
      view.pen.beginPath();
      limit.forEach((count, index) => {
        for (const side of [index, index + 1]) view.pen.lineTo(view.x(edge(side)), view.y(count));
      });
      view.stroke({ colour: INK });
      view.pick = (x) => {
        const index = Math.floor((view.valuesAt(x)[0] * bins) / per);
        if (!counts[index]) return null;
        const parts = counts[index].flatMap((count, number) =>
          count ? [`${compartments[number].name} ${count}`] : [],
        );
        const lines = [
          `Load ${brief(edge(index))} to ${brief(edge(index + 1))}`,
          `${totals[index]} cases ${parts.length ? `(${parts.join(", ")})` : ""}`,
        ];
        return { lines: index < limit.length ? [...lines, `kinetic limit: ${limit[index].toFixed(1)}`] : lines };
      };
      const cases = compartments
        .filter((one) => one.infected)
        .map(({ name, colour }) => ({ text: name, stroke: { colour, width: 10 } }));
      return { keys: limit.length ? [...cases, kineticKey(stage)] : cases };
    },
  };
}
