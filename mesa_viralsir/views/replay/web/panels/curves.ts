// The epidemic curves and the mean loads against their equations, and the other charts of a run's days.
import { infectiousBy, isolatedIn, peakOf } from "../data/counting";
import { groupingLabel, valueLabel } from "../data/run";
import type { Stage } from "../data/stage";
import type { Grouping, Series, Values } from "../data/types";
import { Canvas } from "../drawing/canvas";
import { h, setOptions, whole } from "../drawing/dom";
import { INFECTIOUS, INK, ISOLATED, type Key, SEVERE } from "../drawing/markers";
import type { Drawn, Panel } from "./card";
import { drawBeds, drawOverTime, type Line, lastDayShown, STROKES } from "./overtime";
import { GUESS, sketch } from "./sketch";

const FEWEST_FOR_A_MEAN = 3;
const GROUP_COLOURS =
  "#0072B2 #D55E00 #009E73 #AA4499 #997700 #332288 #3D9BD0 #000000 #882255 #117733 #777777 #CC6677".split(" ");
const KEPT_COLOURS = ["#7d8794", "#0072B2", "#009E73", "#AA4499", "#997700", "#000000"];
const TOTALS = [
  { name: "Isolated", colour: ISOLATED },
  { name: "Infectious", colour: INFECTIOUS },
];

type Quantity = { name: string; colour: string };
type Reader = (series: Series, name: string) => Values;

export function kineticKey({ equations }: Stage): Key {
  const remark = equations?.closure_is_exact ? " = closure" : "";
  const text = `kinetic limit${equations?.caveat ? ` (${equations.caveat})` : remark}`;
  return { text, stroke: { colour: INK, ...STROKES.kinetic } };
}

/** Each quantity in the run, and in the equations where they may be seen. */
function besideEquations(stage: Stage, quantities: Quantity[], read: Reader, isWanted = true): [Line[], Key[]] {
  const linesOf = (series: Series, source: "run" | "kinetic" | "closure"): Line[] =>
    quantities.map(({ name, colour }) => {
      const line = { text: name, values: read(series, name), stroke: { colour, ...STROKES[source] } };
      return source === "run" ? { ...line, tip: name, live: true } : { ...line, text: `${name}, ${source}` };
    });
  const [own, { equations, curves }] = [linesOf(stage.run.series, "run"), stage];
  if (stage.view === "simple" || !isWanted) return [own, []];
  stage.want("curves");
  if (stage.lacksCurves) return [own, [{ text: "no equations: too large for the page" }]];
  if (curves && !("kinetic" in curves)) return [own, [{ text: "no equations: a browser lacks their solver" }]];
  if (!equations) return [own, []];
  const keys = [{ text: "this run", stroke: { colour: INK, ...STROKES.run } }, kineticKey(stage)];
  if (equations.closure) keys.push({ text: "paper's closure", stroke: { colour: INK, ...STROKES.closure } });
  const closure = equations.closure ? linesOf(equations.closure, "closure") : [];
  return [[...linesOf(equations.kinetic, "kinetic"), ...closure, ...own], keys];
}

/** What the number infectious can be held against: the twin, the kept runs and a prediction. */
function comparisons({ hidesAnswers, twin, kept, guess }: Stage): Line[] {
  const lines: Line[] = (hidesAnswers || twin ? [] : kept).map(({ automatic, title, infectious }, at) => ({
    text: `${automatic ? "before" : "kept"}: ${title}`,
    values: infectious,
    stroke: { colour: KEPT_COLOURS[at % KEPT_COLOURS.length], width: 2.2, dash: [2, 3] },
  }));
  if (twin) lines.push({ text: "twin", values: twin.infectious, stroke: STROKES.twin, live: true, tip: "Twin" });
  if (guess) lines.push({ text: "your prediction", values: guess.values.map((one) => one ?? NaN), stroke: GUESS });
  return lines;
}

function severeLine({ run, day }: Stage): Line {
  const tip = `${whole(run.severe[day])} need${run.severe[day] === 1 ? "s" : ""} a bed`;
  return { text: "Need a bed", values: run.severe, stroke: { colour: SEVERE, ...STROKES.run }, live: true, tip };
}

function drawTotals(view: Canvas, stage: Stage, withBeds: boolean): Key[] {
  const { run, guess, twin, day } = stage;
  const isAlone = stage.view === "simple" || twin || guess;
  const read: Reader = (series, name) => {
    if (name === "Infectious") return run.infectiousIn(series);
    return series === run.series ? isolatedIn(run) : run.total((one) => one.isolated, series);
  };
  const [lines, keys] = besideEquations(stage, TOTALS.slice(isAlone ? 1 : 0), read, !twin);
  const tip = twin ? "This run" : `${whole(run.infectious[day])} infectious`;
  if (isAlone) Object.assign(lines[lines.length - 1], { fill: "area", tip });
  const looksAhead = !twin && !stage.hidesAnswers;
  const hospital = withBeds && looksAhead && run.cast.hospital;
  if (hospital) lines.push(severeLine(stage));
  const others = comparisons(stage);
  keys.push(...others.filter((line) => !line.live));
  const hasFutures = looksAhead && stage.view === "full";
  if (hasFutures) stage.want("band");
  const band = hasFutures && stage.band && "low" in stage.band ? stage.band : undefined;
  if (band) keys.push({ text: `90% of ${band.futures} futures from day ${band.day}`, stroke: STROKES.band });
  if (hasFutures && stage.band && "why_not" in stage.band) keys.push({ text: stage.band.why_not });
  const frame = guess && { atLeast: guess.top, last: Math.max(guess.values.length - 1, lastDayShown(stage)) };
  const atLeast = stage.view === "simple" ? run.cast.population / 10 : 5;
  drawOverTime(view, stage, [...others, ...lines], "People", { band, atLeast, ...frame });
  if (hospital) drawBeds(view, hospital.beds, day);
  return keys;
}

function drawGroups(view: Canvas, stage: Stage, grouping: Grouping): Key[] {
  const lines = infectiousBy(stage.run, grouping).map((values, at, all) => {
    const [text, stroke] = [valueLabel(grouping, at), { colour: GROUP_COLOURS[at], width: 2.2 }];
    return { text, values, stroke, live: true, tip: all.length <= 4 ? text : "" };
  });
  drawOverTime(view, stage, lines, "Infectious");
  return lines;
}

/** The last day of a chart of compartments, of which some never come down. */
const lastWithCases = (stage: Stage) =>
  lastDayShown(stage, stage.equations ? [stage.run.total((one) => one.infected, stage.equations.kinetic)] : []);

export function curvesPanel(stage: Stage, { canPredict = true, withBeds = true } = {}): Panel {
  const view = new Canvas(stage, "The number of people who are infectious, over time");
  const chooser = h("select.full", { "aria-label": "Curves to show", onchange: stage.changed });
  const pad = sketch(stage, view);
  const splits = () => stage.run.cast.groupings.filter((one) => one.values.length <= GROUP_COLOURS.length);

  function prepare(this: Panel) {
    this.title = stage.view === "simple" ? "Infectious people" : "Curves";
    const fixed = ["Totals", "Cases", "Everyone"].map((text) => [text, text]);
    setOptions(chooser, [...fixed, ...splits().map((one) => [`by ${one.name}`, groupingLabel(one)])]);
    if (stage.view === "simple" || stage.hidesAnswers) chooser.value = "Totals";
    pad.prepare();
  }

  function draw() {
    const grouping = splits().find(({ name }) => `by ${name}` === chooser.value);
    if (grouping) return { keys: drawGroups(view, stage, grouping) };
    if (chooser.value === "Totals") {
      const keys = drawTotals(view, stage, withBeds);
      pad.drawNib();
      return { keys };
    }
    const living = stage.run.cast.compartments.filter((one) => one.alive);
    const each = chooser.value === "Everyone" ? living : living.filter((one) => one.infected);
    const [lines, keys] = besideEquations(stage, each, (series, name) => series[name] ?? []);
    drawOverTime(view, stage, lines, "People", { last: lastWithCases(stage) });
    return { keys };
  }

  return { title: "Curves", view, tools: [chooser, canPredict && pad.start], footer: pad.footer, prepare, draw };
}

export function drawMeans(view: Canvas, stage: Stage): Drawn {
  const { per, title } = stage.run.loadAxis;
  const each = stage.run.cast.compartments.filter(({ name, infected }) => infected || name === "R");
  const read: Reader = (series, name) =>
    Array.from(series[`load_${name}`] ?? [], (load, day) => (series[name][day] < FEWEST_FOR_A_MEAN ? NaN : per * load));
  const [lines, keys] = besideEquations(stage, each, read);
  const options = { top: 1.04 * per, last: lastWithCases(stage), decimals: 2 };
  drawOverTime(view, stage, lines, `Mean ${title.toLowerCase()}`, options);
  // A line that has ended has no tip to bear its name.
  const hasEnded = ({ live, values }: Line) => live && !(values[stage.day] >= 0) && peakOf(values, stage.day).height;
  return { keys: [...lines.filter(hasEnded), ...keys] };
}

export function drawSevere(view: Canvas, stage: Stage): Drawn {
  const beds = stage.run.cast.hospital?.beds ?? 0;
  drawOverTime(view, stage, [{ ...severeLine(stage), fill: "area" }], "People", { atLeast: 3 * beds });
  drawBeds(view, beds, stage.day);
  return {};
}

export function drawNewCases(view: Canvas, stage: Stage): Drawn {
  const rises = (totals: number[]) => totals.map((total, day) => total - (totals[day - 1] ?? total));
  const [own, twin] = stage.worlds.map((run) => rises(run.series.infections));
  const bars = { colour: INFECTIOUS, width: 10 };
  const lines: Line[] = [{ text: "this run", values: own, stroke: bars, live: true, fill: "bars" }];
  if (twin) lines.push({ text: "twin", values: twin, stroke: { ...STROKES.twin, width: 1.5 }, live: true });
  drawOverTime(view, stage, lines, "New cases a day");
  return { keys: twin && lines };
}

export function drawReproduction(view: Canvas, stage: Stage): Drawn {
  stage.want("reproduction");
  const lines = stage.worlds.map(({ reproduction }, at) => {
    const how = reproduction?.source === "cases" ? "estimated from each week's cases" : "from the rules";
    const [text, values] = [`${at ? "twin" : "this run"}, ${how}`, reproduction?.values ?? []];
    const stroke = at ? STROKES.twin : { colour: INFECTIOUS, ...STROKES.run };
    return { text, values, stroke, live: true, tip: values[stage.day]?.toFixed(2) };
  });
  drawOverTime(view, stage, lines.toReversed(), "Cases from a case", { atLeast: 2, decimals: 2 });
  view.level(1, "shrinks below 1", true, -10);
  return { keys: stage.run.reproduction ? lines : [] };
}
