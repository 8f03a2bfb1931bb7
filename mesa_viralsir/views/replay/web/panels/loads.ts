// People's viral loads: a few cases' over time, one person's with all that befell them, and today's histogram.
import type { Case, Run, Stretch } from "../data/run";
import type { Stage } from "../data/stage";
import { clamp, lowest, range, sum } from "../data/tools";
import type { Point } from "../data/types";
import { type Canvas, distance, REACH } from "../drawing/canvas";
import { brief } from "../drawing/dom";
import { DOT, INK, ISOLATED, type Key, looksOf, MUTED, RING, SALTIRE, SEVERE } from "../drawing/markers";
import type { Drawn } from "./card";
import { kineticKey } from "./curves";

const WINDOW = 50; // days
const TAIL = 25; // days after recovery in which a load can still be seen
const FOLLOW_FIRST = 3; // cases
const FOLLOW_EVERY = 6; // days
const MOST_NAMED = 8; // of those whom one person infected
const ONSET = { text: "fell ill", stroke: { colour: SEVERE, width: 1.5, dash: [4, 3] } };
const POSITIVE = { text: "positive test", look: { ...DOT, colour: SEVERE } };
const NEGATIVE = { text: "negative test", look: { ...RING, colour: MUTED } };
const APART = { text: "kept apart", stroke: { colour: ISOLATED, width: 12, alpha: 0.18 } };
const PASSED = { text: "infected someone", look: { ...SALTIRE, colour: INK } };

type Course = { person: number; bold?: boolean; faint?: boolean; name?: string };

/** From a point to the rectangle that has the corners `a` and `b`. */
function distanceToBox(point: Point, a: Point, b: Point): number {
  const within = (axis: number) => clamp(point[axis], Math.min(a[axis], b[axis]), Math.max(a[axis], b[axis]));
  return distance(point, [within(0), within(1)]);
}

/** Draws `courses`, and lets the pointer pick one. */
function drawCourses(view: Canvas, stage: Stage, run: Run, courses: Course[]): void {
  const [{ day }, looks, { per }] = [stage, looksOf(run.cast.compartments, stage.view), run.loadAxis];
  const drawn: { person: number; corners: Point[]; lines: () => string[] }[] = [];
  for (const { person, bold, faint, name } of courses) {
    const [steps, alpha] = [run.course(person, day), faint ? 0.3 : 0.9];
    let reached = 0;
    steps.forEach(([time, number, load], index) => {
      const [before, next, from] = [steps[index - 1], steps[index + 1], reached];
      const { alive, infected, on_course, label } = run.cast.compartments[number];
      const end = alive ? (next?.[0] ?? day) : time;
      reached = on_course && next?.[2] ? next[2] : load;
      const isClear = Math.max(load, before?.[2] ?? 0) < 0.008 && !infected && alive;
      if (view.x(end) < view.box.left || isClear) return;
      const corners = [view.at(time, per * from), view.at(time, per * load), view.at(end, per * reached)];
      view.trace(corners).stroke({ colour: looks[number].colour, width: bold ? 3.2 : 2, alpha });
      if (before?.[1] !== number) view.marker(looks[number], corners[1], bold ? 5 : 3.6, alpha);
      const when = `${on_course ? "on" : "from"} day ${time.toFixed(1)}`;
      const lines = () => [`Person ${run.ids[person]}`, label, `${run.loadInWords(load)} ${when}`];
      drawn.push({ person, corners, lines });
    });
    const [time, , load] = lowest(steps, (step) => -step[2]) ?? [0, 0, 0];
    if (name && load) view.name(name, [view.x(time), Math.max(8, view.y(per * load) - 10)]);
  }
  view.pick = (pointer) => {
    const away = ([a, b, c]: Point[]) => Math.min(distanceToBox(pointer, a, b), distanceToBox(pointer, b, c));
    const one = lowest(drawn.toReversed(), ({ corners }) => away(corners), REACH);
    return one && { person: run === stage.run ? one.person : undefined, lines: one.lines() };
  };
}

/** The first few cases, and then one every few days. */
function followedIn(run: Run): Case[] {
  const followed = run.cases.slice(0, FOLLOW_FIRST);
  for (const one of run.cases) if (one.time > followed[followed.length - 1].time + FOLLOW_EVERY) followed.push(one);
  return followed;
}

export function drawLoads(view: Canvas, stage: Stage): Drawn {
  const [{ run, day }, marked, { per, title }] = [stage, stage.marked(), stage.run.loadAxis];
  const followed = run.memo("followed", "", () => followedIn(run)).filter((one) => one.time <= day);
  // Once the outbreak is over the window stays on its last cases.
  const latest = Math.max(...followed.map((one) => one.end + TAIL / 5));
  const end = clamp(latest, Math.min(WINDOW / 2, stage.days), day + 1);
  const start = Math.max(0, end - WINDOW);
  view.axes([start, end], "Day", 1.04 * per, title);
  const people = new Set(followed.filter((one) => one.end + TAIL > start).map((one) => one.person));
  const faint = marked.some((person) => run.caughtBy(person, day).some((one) => one.end > start));
  const others = [...people].filter((person) => !marked.includes(person)).map((person) => ({ person, faint }));
  const chosen = marked.map((person) => ({ person, bold: true, name: run.ids.length > 1 ? run.ids[person] : "" }));
  view.clipped(() => drawCourses(view, stage, run, [...others, ...chosen]));
  for (const limit of run.cast.test_limits) view.level(per * limit, "the test sees loads above this");
  if (!followed.length) view.note("Nobody has been infected.");
  const [, ...looks] = looksOf(run.cast.compartments, stage.view);
  return { pictureKeys: looks.map((look) => ({ text: look.label, look })) };
}

const ownOf = <T extends Stretch>(all: T[], person: number, day: number) =>
  all.filter((one) => one.person === person && one.time <= day);

function daysApart(run: Run, person: number, day: number): number[][] {
  const stays = ownOf(run.moves, person, day).filter(({ to }) => {
    const compartment = run.compartmentOf(to);
    return compartment?.alive && (compartment.isolated || run.cast.quarantined[to]);
  });
  return [...stays, ...ownOf(run.spells, person, day)].map(({ time, end }) => [time, Math.min(end, day)]);
}

/** The times that their chart must hold: those of their load, and of their days apart. */
export function timesOf(run: Run, person: number, day: number): number[] {
  const times = run.course(person, day).flatMap(([time, number, load], at, steps) => {
    const end = load > 0.03 ? (steps[at + 1]?.[0] ?? Math.min(day, time + 10)) : time;
    return load > 0.008 || run.cast.compartments[number].on_course ? [time, end] : [];
  });
  return [...times, ...daysApart(run, person, day).flat()];
}

/** The last of `people` is the person, and any others are there to compare. Returns the keys that it needs. */
export function drawIllness(view: Canvas, stage: Stage, run: Run, people: number[], times: number[]): Key[] {
  const [person, { day }, { per, title }, { symptomatic }] = [people[people.length - 1], stage, run.loadAxis, run.cast];
  const start = Math.max(0, Math.floor(Math.min(...times)) - 1);
  const span = times.length ? [start, Math.max(start + 15, ...times) + 1] : [0, Math.max(16, day)];
  view.axes(span, "Day", 1.25 * per, title, per);
  const { top, bottom } = view.box;
  const onsets = ownOf(run.moves, person, day).filter(({ from, to }) => symptomatic[to] && !symptomatic[from]);
  const tests = run.told.get(person)?.tests.filter(([time]) => time <= day) ?? [];
  const [apart, infected] = [daysApart(run, person, day), run.infectees(person, day)];
  const courses = people.map((one) => ({ person: one, bold: true, name: people.length > 1 ? run.ids[one] : "" }));
  view.clipped(() => {
    for (const [from, to] of apart)
      view.rect(view.x(from), top, view.x(to) - view.x(from), bottom - top, ISOLATED, APART.stroke.alpha);
    for (const { time } of onsets) view.markDay(time, ONSET.stroke);
    drawCourses(view, stage, run, courses);
    for (const [time, load, isPositive] of tests)
      view.marker((isPositive ? POSITIVE : NEGATIVE).look, view.at(time, per * load), isPositive ? 5.5 : 3);
    let free = -Infinity; // from where a name has room
    for (const { time, person: other } of infected) {
      const [x, half] = [view.x(time), 4 * run.ids[other].length];
      view.marker(PASSED.look, [x, top + 14], 4);
      if (infected.length > MOST_NAMED || x - half < free) continue;
      view.text(run.ids[other], [x, top], { align: "center", colour: INK });
      free = x + half + 2;
    }
  });
  if (!run.caughtBy(person, day).length) view.note("No virus so far.");
  view.showTip();
  const results = tests.map(([, , isPositive]) => (isPositive ? POSITIVE : NEGATIVE));
  return [...onsets.map(() => ONSET), ...results, ...apart.map(() => APART), ...infected.map(() => PASSED)];
}

export function drawHistogram(view: Canvas, stage: Stage): Drawn {
  stage.want("curves");
  const { run, day, equations } = stage;
  const [bins, { compartments }, { subgroups, loads }] = [equations?.bins ?? 20, run.cast, run.on(day)];
  const counts = range(bins).map(() => compartments.map(() => 0));
  subgroups.forEach((subgroup, person) => {
    const bin = Math.min(bins - 1, Math.floor(loads[person] * bins));
    if (run.compartmentOf(subgroup)?.infected) counts[bin][subgroup % compartments.length]++;
  });
  const limit = Array.from(equations?.histogram.subarray(day * bins, (day + 1) * bins) ?? []);
  const { per, title } = run.loadAxis;
  const edge = (bin: number) => (per * bin) / bins;
  view.axes([0, per], title, 1.1 * Math.max(5, ...counts.map(sum), ...limit), "Cases");
  for (const [bin, parts] of counts.entries())
    for (const [at, count] of parts.entries()) {
      const top = sum(parts.slice(0, at + 1));
      const [[x, y], [right, bottom]] = [view.at(edge(bin), top), view.at(edge(bin + 1), top - count)];
      if (count) view.rect(x + 1, y, right - x - 2, Math.max(0.5, bottom - y - 1), compartments[at].colour);
    }
  const steps = limit.flatMap((count, bin) => [view.at(edge(bin), count), view.at(edge(bin + 1), count)]);
  view.trace(steps).stroke({ colour: INK });
  view.pick = (pointer) => {
    const bin = Math.floor((view.valuesAt(pointer)[0] * bins) / per);
    if (!counts[bin]) return;
    const parts = counts[bin].flatMap((count, at) => (count ? `${compartments[at].name} ${count}` : [])).join(", ");
    const lines = [`Load ${brief(edge(bin))} to ${brief(edge(bin + 1))}`, `Cases: ${sum(counts[bin])}`, parts];
    return { lines: [...lines, bin in limit ? `kinetic limit: ${limit[bin].toFixed(1)}` : ""].filter(Boolean) };
  };
  const cases = compartments.filter((one) => one.infected);
  const keys = cases.map(({ name, colour }) => ({ text: name, stroke: { colour, width: 10 } }));
  return { keys: limit.length ? [...keys, kineticKey(stage)] : keys };
}
