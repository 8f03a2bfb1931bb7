// How fast it spreads, and what stopping it costs: new cases, the effective R, and the bill.
import { costsOf, newCases } from "../data/counting";
import type { Stage } from "../data/stage";
import { BOLD, Canvas, FONT } from "../drawing/canvas";
import { type Child, h, setText, whole } from "../drawing/dom";
import { INFECTIOUS, INK, MUTED } from "../drawing/markers";
import type { Panel } from "./card";
import { drawOverTime, type Line, lastDayShown, STROKES } from "./overtime";

const ROWS = {
  infections: "Infections",
  deaths: "Disease deaths",
  meetings: "Meetings given up",
  tests: "Tests",
  mistakes: "False positives",
  doses: "Vaccine doses",
  isolation: "Days in isolation",
  quarantine: "Days in quarantine",
};
const GAP = 8; // pixels between columns, at the least
const ALWAYS = ["infections", "deaths"]; // the rest are shown once there are any
const EXPLAINED: Partial<Record<keyof typeof ROWS, string[]>> = {
  meetings: ["The fall in meetings a day,", "times the people who are free to meet."],
  tests: [
    "Each test is counted.",
    "Those of the paper's rule are an expectation:",
    "its rate of testing, times the cases.",
  ],
  mistakes: ["Positive results of people who were not infectious.", "Their days apart count as days in quarantine."],
};

export function newCasesPanel(stage: Stage): Panel {
  const view = new Canvas(stage, "The number of new cases on each day");
  return {
    title: "New cases",
    view,
    draw() {
      const lines: Line[] = [
        {
          name: "this run",
          values: newCases(stage.run),
          stroke: { colour: INFECTIOUS, width: 10 },
          live: true,
          fill: "bars",
        },
      ];
      if (stage.twin)
        lines.push({ name: "twin", values: newCases(stage.twin), stroke: { ...STROKES.twin, width: 1.5 }, live: true });
      drawOverTime(view, stage, lines, { yTitle: "New cases a day" });
      return { keys: stage.twin && lines.map(({ name, stroke }) => ({ text: name, stroke })) };
    },
  };
}

export function reproductionPanel(stage: Stage): Panel {
  const view = new Canvas(stage, "The effective reproduction number over time");
  return {
    title: "Effective reproduction number",
    tab: "Effective R",
    view,
    draw() {
      stage.want("reproduction");
      const lines = stage.worlds.map(({ reproduction }, at) => {
        const how = reproduction?.source === "cases" ? "estimated from each week's cases" : "from the rules";
        const [values, now] = [reproduction?.values ?? [], reproduction?.values[stage.day] ?? NaN];
        const stroke = at ? STROKES.twin : { colour: INFECTIOUS, ...STROKES.run };
        return { name: `${at ? "twin" : "this run"}, ${how}`, values, stroke, live: true, tip: now.toFixed(2) };
      });
      const last = lastDayShown(stage);
      drawOverTime(view, stage, lines.toReversed(), {
        yTitle: "Cases from a case",
        atLeast: 2,
        last,
        format: (r) => r.toFixed(2),
      });
      view.line(new Array(last + 1).fill(1), last, { colour: INK, width: 1, dash: [5, 4] });
      view.text("shrinks below 1", view.box.left + 4, view.y(1) + 10, { halo: true });
      return { keys: stage.run.reproduction ? lines.map(({ name, stroke }) => ({ text: name, stroke })) : [] };
    },
  };
}

/** `offer` is shown while there is no twin, against which to count the infections avoided. */
export function costsPanel(stage: Stage, offer: Child): Panel {
  const view = new Canvas(stage, "Costs");
  const verdict = h("p");
  const offered = h("span", {}, offer);
  return {
    title: "What it costs",
    tab: "Costs",
    view,
    footer: h(".verdict", {}, verdict, offered),
    draw() {
      const costs = stage.worlds.map((run) => costsOf(run, stage.day));
      const names = (Object.keys(ROWS) as (keyof typeof ROWS)[]).filter(
        (name) => ALWAYS.includes(name) || costs.some((one) => one[name] !== 0),
      );
      const shown = (value: number) => (Number.isNaN(value) ? "not known" : whole(value));
      const signed = (value: number) =>
        (Math.abs(value) >= 0.5 ? (value > 0 ? "+" : "−") : "") + shown(Math.abs(value));
      const table = [
        [`By day ${stage.day}`, ...(stage.twin ? ["Twin", "This run", "Change"] : ["This run"])],
        ...names.map((name) => {
          const [own, twin] = costs.map((one) => one[name]);
          return [
            ROWS[name],
            ...(stage.twin ? [shown(twin), shown(own), signed(Math.round(own) - Math.round(twin))] : [shown(own)]),
          ];
        }),
      ];
      const step = Math.min(34, view.height / table.length);
      // Each column is as wide as its longest cell, and the lettering shrinks where they would not fit.
      const widths = table[0].map((_, at) =>
        Math.max(
          ...table.map((cells, row) => {
            view.pen.font = row && at === cells.length - 1 ? BOLD : FONT;
            return view.pen.measureText(cells[at]).width + (at ? GAP : 0);
          }),
        ),
      );
      const [needed, room] = [widths.reduce((sum, one) => sum + one), view.width - 14];
      const shrink = Math.min(1, room / needed, step / 13);
      const spare = Math.min(50, (room - shrink * needed) / (widths.length - 1));
      const sized = (font: string) => font.replace(/\d+(?=px)/, (size) => `${shrink * +size}`);
      table.forEach(([label, ...cells], row) => {
        const [y, colour] = [(row + 0.5) * step, row ? INK : MUTED];
        Object.assign(view.pen, { fillStyle: "#e9edf2" }).fillRect(
          4,
          Math.round((row + 1) * step) - 1,
          view.width - 8,
          1,
        );
        view.text(label, 6, y, { colour, font: sized(FONT) });
        let right = view.width - 8;
        cells.toReversed().forEach((cell, at) => {
          view.text(cell, right, y, { align: "right", colour, font: sized(row && !at ? BOLD : FONT) });
          right -= shrink * widths[cells.length - at] + spare;
        });
      });
      view.canvas.setAttribute(
        "aria-label",
        table.map(([label, ...cells]) => `${label}: ${cells.join("; ")}.`).join(" "),
      );
      view.pick = (_, y) => {
        const lines = EXPLAINED[names[Math.floor(y / step) - 1]];
        return lines ? { lines } : null;
      };
      const avoided = stage.twin ? costs[1].infections - costs[0].infections : 0;
      const count = `${whole(Math.abs(avoided))} ${avoided < 0 ? "more " : ""}infection${Math.abs(avoided) === 1 ? "" : "s"}`;
      const measures = [...new Set(stage.interventions.filter((one) => one.day <= stage.day).map((one) => one.label))];
      const named = measures.length ? `In this run: ${measures.join(", ").toLowerCase()}. ` : "";
      const outcome = stage.twin ? `${count}${avoided < 0 ? " than in the twin" : " avoided"} so far.` : "";
      setText(verdict, named + outcome);
      offered.hidden = !!stage.twin;
      return {
        pictureKeys: stage.twin && [
          { text: `Twin: ${stage.twin.title}` },
          { text: verdict.textContent ?? "" },
          ...(stage.run.cast.only_the_isolated_die ? [{ text: "Only the isolated can die in this model." }] : []),
        ],
      };
    },
  };
}
