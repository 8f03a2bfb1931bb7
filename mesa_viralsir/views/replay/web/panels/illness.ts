// One person's curve in one world, with their onset, tests, days apart and whom they infected.
import { type Illness, illnessOf } from "../data/illness";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import { loadUnit } from "../data/units";
import type { Canvas } from "../drawing/canvas";
import { INK, ISOLATED, type Key, MUTED, marker } from "../drawing/markers";
import { SEVERE } from "./beds";
import { type Course, drawCourses } from "./loads";

const MOST_NAMED = 8;
const ONSET = { colour: SEVERE, width: 1.5, dash: [4, 3] };
const APART = { colour: ISOLATED, width: 12, alpha: 0.18 };
const POSITIVE = { shape: "circle", colour: SEVERE, label: "" };
const NEGATIVE = { shape: "ring", colour: MUTED, label: "" };
const PASSED = { shape: "cross", colour: INK, label: "" };

/** The days that hold all of these people's loads and time apart. Null if there are none. */
export function spanOf(courses: Course[], day: number): [number, number] | null {
  const times = courses.flatMap(({ run, person }) => [
    ...run.course(person, day).flatMap(([time, number, load], at, steps) => {
      const end = load > 0.03 ? (steps[at + 1]?.[0] ?? Math.min(day, time + 10)) : time;
      return load > 0.008 || run.cast.compartments[number].on_course ? [time, end] : [];
    }),
    ...illnessOf(run, person, day).apart.flat(),
  ]);
  const start = Math.max(0, Math.floor(Math.min(...times)) - 1);
  return times.length ? [start, Math.max(start + 15, ...times) + 1] : null;
}

export function illnessKeys(illnesses: Illness[]): Key[] {
  const has = (part: (one: Illness) => unknown[]) => illnesses.some((one) => part(one).length);
  return [
    has((one) => one.onsets) && { text: "fell ill", stroke: ONSET },
    has((one) => one.tests.filter((test) => test[2])) && { text: "positive test", look: POSITIVE },
    has((one) => one.tests.filter((test) => !test[2])) && { text: "negative test", look: NEGATIVE },
    has((one) => one.apart) && { text: "kept apart", stroke: APART },
    has((one) => one.infected) && { text: "infected someone", look: PASSED },
  ].filter((key) => !!key);
}

/** The last of `courses` is the person, and any others are there to compare. */
export function drawIllness(view: Canvas, stage: Stage, run: Run, courses: Course[], span: number[] | null): void {
  const { person } = courses[courses.length - 1];
  const [{ per, title }, { pen }] = [loadUnit(run.cast), view];
  const { onsets, tests, apart, infected } = illnessOf(run, person, stage.day);
  view.axes(span ?? [0, Math.max(16, stage.day)], "Day", 1.25 * per, title, per);
  const { top, bottom } = view.box;
  view.clipped(() => {
    for (const [from, to] of apart) pen.rect(view.x(from), top, view.x(to) - view.x(from), bottom - top);
    Object.assign(pen, { fillStyle: APART.colour, globalAlpha: APART.alpha }).fill();
    pen.globalAlpha = 1;
    for (const time of onsets) {
      pen.beginPath();
      pen.moveTo(view.x(time), top);
      pen.lineTo(view.x(time), bottom);
      view.stroke(ONSET);
    }
  });
  drawCourses(view, stage, courses);
  view.clipped(() => {
    for (const [time, load, isPositive] of tests)
      marker(pen, isPositive ? POSITIVE : NEGATIVE, view.x(time), view.y(per * load), isPositive ? 5.5 : 3);
    let free = -Infinity; // from where a name has room
    for (const { time, person: other } of infected) {
      marker(pen, PASSED, view.x(time), top + 14, 4);
      const half = 4 * run.ids[other].length;
      if (infected.length > MOST_NAMED || view.x(time) - half < free) continue;
      view.text(run.ids[other], view.x(time), top, { align: "center", colour: INK });
      free = view.x(time) + half + 2;
    }
  });
  if (!run.casesOf[person]?.some((one) => one.time <= stage.day)) view.note("No virus so far.");
  view.showTip();
}
