// The epidemic curves and the mean loads, against their equations.

import { infectiousBy, isolatedIn, peakOf } from "../data/counting";
import { groupingLabel } from "../data/run";
import type { Stage } from "../data/stage";
import type { Series } from "../data/types";
import { loadUnit } from "../data/units";
import { Canvas } from "../drawing/canvas";
import { h, setOptions, whole } from "../drawing/dom";
import { INFECTIOUS, INK, ISOLATED, type Key } from "../drawing/markers";
import { drawBeds, severeLine } from "./beds";
import type { Panel } from "./card";
import { drawOverTime, type Line, lastDayShown, STROKES } from "./overtime";
import { GUESS, sketch } from "./sketch";

const FEWEST_FOR_A_MEAN = 3;
const GROUP_COLOURS =
  "#0072B2 #D55E00 #009E73 #AA4499 #997700 #332288 #3D9BD0 #000000 #882255 #117733 #777777 #CC6677".split(" ");
const KEPT_COLOURS = ["#7d8794", "#0072B2", "#009E73", "#AA4499", "#997700", "#000000"];

interface Quantity {
  name: string;
  colour: string;
  of(series: Series): ArrayLike<number>;
}

export function kineticKey(stage: Stage): Key {
  const { caveat, closure_is_exact } = stage.equations ?? {};
  const text = `kinetic limit${caveat ? ` (${caveat})` : closure_is_exact ? " = closure" : ""}`;
  return { text, stroke: { colour: INK, ...STROKES.kinetic } };
}

/** Each quantity in the run, and in the equations where they may be seen. */
function besideEquations(stage: Stage, quantities: Quantity[], wanted = true): [Line[], Key[]] {
  if (wanted && stage.view === "full") stage.want("curves");
  const equations = wanted ? stage.equations : null;
  const lines: Line[] = [];
  for (const source of ["kinetic", "closure"] as const) {
    const series = equations?.[source];
    for (const { name, colour, of } of series ? quantities : [])
      lines.push({ name: `${name}, ${source}`, values: of(series ?? {}), stroke: { colour, ...STROKES[source] } });
  }
  for (const { name, colour, of } of quantities)
    lines.push({ name, tip: name, values: of(stage.run.series), stroke: { colour, ...STROKES.run }, live: true });
  const keys: Key[] = equations
    ? [{ text: "this run", stroke: { colour: INK, ...STROKES.run } }, kineticKey(stage)]
    : [];
  if (wanted && stage.lacksCurves && stage.view === "full") keys.push({ text: "no equations: too large for the page" });
  if (wanted && stage.curves && !("kinetic" in stage.curves) && stage.view === "full")
    keys.push({ text: "no equations: a browser lacks their solver" });
  if (equations?.closure) keys.push({ text: "paper's closure", stroke: { colour: INK, ...STROKES.closure } });
  return [lines, keys];
}

/** What the number infectious can be held against: the twin, the kept runs and a prediction. */
function comparisons(stage: Stage): Line[] {
  const lines: Line[] = (stage.hidesAnswers || stage.twin ? [] : stage.kept).map((kept, at) => ({
    name: `${kept.automatic ? "before" : "kept"}: ${kept.title}`,
    values: kept.infectious,
    stroke: { colour: KEPT_COLOURS[at % KEPT_COLOURS.length], width: 2.2, dash: [2, 3] },
  }));
  if (stage.twin)
    lines.push({ name: "twin", values: stage.twin.infectious, stroke: STROKES.twin, live: true, tip: "Twin" });
  if (stage.guess)
    lines.push({ name: "your prediction", values: stage.guess.values.map((value) => value ?? NaN), stroke: GUESS });
  return lines;
}

export function curvesPanel(stage: Stage, { canPredict = true, withBeds = true } = {}): Panel {
  const view = new Canvas(stage, "The number of people who are infectious, over time");
  const chooser = h("select.full", { "aria-label": "Curves to show", onchange: stage.changed });
  const pad = sketch(stage, view);
  const splits = () => stage.run.cast.groupings.filter((one) => one.values.length <= GROUP_COLOURS.length);

  function totals() {
    const { run, guess, twin, day } = stage;
    const alone = stage.view === "simple" || !!twin || !!guess;
    const quantities: Quantity[] = [
      {
        name: "Isolated",
        colour: ISOLATED,
        of: (series) => (series === run.series ? isolatedIn(run) : run.total((one) => one.isolated, series)),
      },
      { name: "Infectious", colour: INFECTIOUS, of: (series) => run.infectiousIn(series) },
    ];
    const [lines, keys] = besideEquations(stage, quantities.slice(alone ? 1 : 0), !twin);
    if (alone)
      Object.assign(lines[lines.length - 1], {
        fill: "area",
        tip: twin ? "This run" : `${whole(run.infectious[day])} infectious`,
      });
    const hospital = withBeds && !twin && !stage.hidesAnswers ? run.cast.hospital : null;
    if (hospital) lines.push(severeLine(stage));
    const others = comparisons(stage);
    keys.push(...others.filter((line) => !line.live).map(({ name, stroke }) => ({ text: name, stroke })));
    const hasFutures = stage.view === "full" && !twin && !stage.hidesAnswers;
    if (hasFutures) stage.want("band");
    const found = hasFutures ? stage.band : null;
    const band = found && "low" in found ? found : undefined;
    if (band) keys.push({ text: `90% of ${band.futures} futures from day ${band.day}`, stroke: STROKES.band });
    if (found && "why_not" in found) keys.push({ text: found.why_not });
    const frame = guess && { atLeast: guess.top, last: Math.max(guess.values.length - 1, lastDayShown(stage)) };
    const atLeast = stage.view === "simple" ? run.cast.population / 10 : 5;
    drawOverTime(view, stage, [...others, ...lines], { yTitle: "People", band, atLeast, ...frame });
    if (hospital) drawBeds(view, hospital.beds, day);
    pad.drawNib();
    return keys;
  }

  return {
    title: "Epidemic curves",
    view,
    tools: [chooser, canPredict && pad.start],
    footer: pad.footer,
    prepare() {
      this.title = stage.view === "simple" ? "Infectious people" : "Curves";
      const fixed = ["Totals", "Cases", "Everyone"].map((text) => [text, text]);
      setOptions(chooser, [...fixed, ...splits().map((one) => [`by ${one.name}`, groupingLabel(one)])]);
      if (stage.view === "simple" || stage.hidesAnswers) chooser.value = "Totals";
      pad.prepare();
    },
    draw() {
      const { run } = stage;
      if (chooser.value === "Totals") return { keys: totals() };
      const grouping = splits().find(({ name }) => `by ${name}` === chooser.value);
      if (grouping) {
        const lines = infectiousBy(run, grouping).map((values, at) => ({
          name: grouping.values[at],
          tip: grouping.values.length <= 4 ? grouping.values[at] : undefined,
          values,
          stroke: { colour: GROUP_COLOURS[at], width: 2.2 },
          live: true,
        }));
        drawOverTime(view, stage, lines, { yTitle: "Infectious" });
        return { keys: lines.map(({ name, stroke }) => ({ text: name, stroke })) };
      }
      const each = run.cast.compartments.filter((one) => one.alive && (one.infected || chooser.value === "Everyone"));
      const [lines, keys] = besideEquations(
        stage,
        each.map(({ name, colour }) => ({ name, colour, of: (series) => series[name] ?? [] })),
      );
      drawOverTime(view, stage, lines, { yTitle: "People", last: lastDayShown(stage, infectedAhead(stage)) });
      return { keys };
    },
  };
}

function infectedAhead(stage: Stage): number[][] {
  return stage.equations ? [stage.run.total((one) => one.infected, stage.equations.kinetic)] : [];
}

export function meansPanel(stage: Stage): Panel {
  const view = new Canvas(stage, "The mean viral load in each compartment over time");
  return {
    title: "Mean loads",
    tab: "Means",
    view,
    draw() {
      const { per, title } = loadUnit(stage.run.cast);
      const quantities = stage.run.cast.compartments
        .filter(({ name, infected }) => infected || name === "R")
        .map(({ name, colour }) => ({
          name,
          colour,
          of: (series: Series) =>
            Array.from(series[`load_${name}`] ?? [], (load, day) =>
              series[name][day] < FEWEST_FOR_A_MEAN ? NaN : per * load,
            ),
        }));
      const [lines, keys] = besideEquations(stage, quantities);
      const last = lastDayShown(stage, infectedAhead(stage));
      drawOverTime(view, stage, lines, {
        yTitle: `Mean ${title.toLowerCase()}`,
        top: 1.04 * per,
        last,
        format: (load) => load.toFixed(2),
      });
      // A line that has ended has no tip to bear its name.
      const ended = lines.filter(
        ({ live, values }) => live && !(values[stage.day] >= 0) && peakOf(values, stage.day).height,
      );
      return { keys: [...ended.map(({ name, stroke }) => ({ text: name, stroke })), ...keys] };
    },
  };
}
