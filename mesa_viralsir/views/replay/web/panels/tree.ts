// Who infected whom, over time. The selected person's ancestors and descendants stand out.
import type { Case } from "../data/run";
import type { Stage } from "../data/stage";
import { clamp, lowest } from "../data/tools";
import type { Point } from "../data/types";
import { type Canvas, distance, REACH } from "../drawing/canvas";
import { INK, looksOf } from "../drawing/markers";
import { BREAK } from "../drawing/pen";
import type { Drawn } from "./card";
import { describePerson, peopleKeys } from "./people";

const MOST_CASES = 3000;

/** A point for each case, with the latest child nearest to its parent, so that no lines cross. */
function pointsOf(view: Canvas, cases: Case[]): Point[] {
  const [points, waiting] = [new Array<Point>(cases.length), cases.filter((one) => !one.parent).reverse()];
  for (let row = 0, one = waiting.pop(); one; row++, one = waiting.pop()) {
    points[one.number] = view.at(one.time, 1 - (row + 0.5) / cases.length);
    for (const child of one.children) if (child.number < cases.length) waiting.push(child);
  }
  return points;
}

function family(cases: Case[], person: number | null): Case[] {
  const kin = new Set<Case>();
  for (const one of cases) if (one.person === person || (one.parent && kin.has(one.parent))) kin.add(one);
  for (const { parent } of kin) if (parent) kin.add(parent); // the loop reaches those that it adds
  return [...kin];
}

export function drawTree(view: Canvas, stage: Stage): Drawn {
  const { run, day, selected } = stage;
  const cases = run.cases.slice(0, Math.min(run.casesBy(day), MOST_CASES));
  const cut = cases.length < run.casesBy(day) ? ` (the first ${MOST_CASES} cases)` : "";
  view.axes([0, Math.max(10, 1.03 * (cases.at(-1)?.time ?? 0))], `Day of infection${cut}`, 1);
  const points = pointsOf(view, cases);
  const branch = ({ parent, number }: Case): Point[] =>
    parent ? [points[parent.number], [points[number][0], points[parent.number][1]], points[number], BREAK] : [];
  view.trace(cases.flatMap(branch)).stroke({ colour: "#b4bcc8", width: 0.8 });
  view.trace(family(cases, selected).flatMap(branch)).stroke({ colour: INK, width: 1.4 });
  const [{ subgroups }, looks] = [run.on(day), looksOf(run.cast.compartments, stage.view)];
  const size = clamp(35 / Math.sqrt(cases.length), 1.4, 4.5);
  for (const { person, number } of cases)
    view.marker(looks[subgroups[person] % looks.length], points[number], person === selected ? 6 : size);
  for (const { person, number } of cases.filter((one) => one.person === selected))
    view.name(run.ids[person], [points[number][0], points[number][1] - 7]);
  if (!cases.length) view.note("Nobody has been infected.");
  view.pick = (pointer) => {
    const one = lowest(cases, ({ number }) => distance(points[number], pointer), REACH);
    if (!one) return;
    const passed = one.children.filter((child) => child.time <= day).length;
    const caught = `infected on day ${one.time.toFixed(1)}, passed it to ${passed}`;
    return { person: one.person, lines: [...describePerson(run, one.person, day).slice(0, 2), caught] };
  };
  return { pictureKeys: peopleKeys(stage) };
}
