// What the outbreak and stopping it have cost so far, beside any twin's.
import { COSTS, costsOf } from "../data/counting";
import type { Stage } from "../data/stage";
import { sum } from "../data/tools";
import { Canvas } from "../drawing/canvas";
import { type Child, h, setShown, setText, whole } from "../drawing/dom";
import { GRID, INK, MUTED } from "../drawing/markers";
import type { Panel } from "./card";

const ALWAYS = ["infections", "deaths"]; // the rest are shown once there are any
const EXPLAINED: Record<string, string[]> = {
  meetings: ["The fall in meetings a day,", "times the people who are free to meet."],
  tests: ["Each test is counted. Those of the paper's rule", "are an expectation: its rate, times the cases."],
  mistakes: ["Positive results of people who were not infectious.", "Their days apart count as days in quarantine."],
};

/** Each column is as wide as its longest cell, and the lettering shrinks where they would not fit. */
function drawTable(view: Canvas, rows: string[][], step: number): void {
  const last = rows[0].length - 1;
  const widest = (at: number) => Math.max(...rows.map((cells) => view.widthOf(cells[at], { bold: at === last })));
  const widths = rows[0].map((_, at) => widest(at) + 8);
  const shrink = Math.min(1, (view.width - 6) / sum(widths), step / 13);
  const spare = Math.min(50, (view.width - 6 - shrink * sum(widths)) / last);
  for (const [row, cells] of rows.entries()) {
    const [y, lettering] = [(row + 0.5) * step, { colour: row ? INK : MUTED, size: 13 * shrink }];
    view.rect(4, Math.round((row + 1) * step) - 1, view.width - 8, 1, GRID);
    view.text(cells[0], [6, y], lettering);
    for (let at = 1; at <= last; at++) {
      const right = view.width - 8 - shrink * sum(widths.slice(at + 1)) - spare * (last - at);
      view.text(cells[at], [right, y], { ...lettering, align: "right", bold: row > 0 && at === last });
    }
  }
  view.canvas.setAttribute("aria-label", rows.map(([label, ...cells]) => `${label}: ${cells.join("; ")}.`).join(" "));
}

function verdictOf({ run, twin, day, interventions }: Stage): string {
  const measures = [...new Set(interventions.filter((one) => one.day <= day).map((one) => one.label))];
  const named = measures.length ? `In this run: ${measures.join(", ").toLowerCase()}. ` : "";
  if (!twin) return named;
  const avoided = twin.series.infections[day] - run.series.infections[day];
  const [count, noun] = [whole(Math.abs(avoided)), Math.abs(avoided) === 1 ? "infection" : "infections"];
  return `${named}${count} ${avoided < 0 ? `more ${noun} than in the twin` : `${noun} avoided`} so far.`;
}

const shown = (value: number) => (Number.isNaN(value) ? "not known" : whole(value));

/** The twin's value, the run's and the change, or the run's alone. */
function cellsOf([own, twin]: number[]): string[] {
  if (twin === undefined) return [shown(own)];
  const change = Math.round(own) - Math.round(twin);
  return [shown(twin), shown(own), change > 0 ? `+${shown(change)}` : shown(change).replace("-", "−")];
}

/** `offer` is shown while there is no twin, against which to count the infections avoided. */
export function costsPanel(stage: Stage, offer?: Child): Panel {
  const [view, verdict, offered] = [new Canvas(stage, "Costs"), h("p"), h("span", {}, offer)];

  function draw() {
    const [{ run, twin, day }, costs] = [stage, stage.worlds.map((world) => costsOf(world, stage.day))];
    const names = Object.keys(COSTS).filter((name) => ALWAYS.includes(name) || costs.some((one) => one[name] !== 0));
    const heading = [`By day ${day}`, ...(twin ? ["Twin", "This run", "Change"] : ["This run"])];
    const rows = [heading, ...names.map((name) => [COSTS[name][0], ...cellsOf(costs.map((one) => one[name]))])];
    const step = Math.min(34, view.height / rows.length);
    drawTable(view, rows, step);
    view.pick = ([, y]) => {
      const lines = EXPLAINED[names[Math.floor(y / step) - 1]];
      return lines && { lines };
    };
    setText(verdict, verdictOf(stage));
    setShown(offered, !twin);
    const caution = run.cast.only_the_isolated_die ? ["Only the isolated can die in this model."] : [];
    return { pictureKeys: twin && [`Twin: ${twin.title}`, verdictOf(stage), ...caution].map((text) => ({ text })) };
  }

  return { title: "What it costs", tab: "Costs", view, footer: h(".verdict", {}, verdict, offered), draw };
}
