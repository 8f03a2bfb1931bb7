// People's viral loads over time, coloured by compartment.
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import { loadUnit } from "../data/units";
import { Canvas } from "../drawing/canvas";
import { INK, looksOf, MUTED, marker } from "../drawing/markers";
import { drawLevel } from "./beds";
import type { Panel } from "./card";

const WINDOW = 50; // days
const TAIL = 25; // days after recovery in which a load can still be seen

export interface Course {
  run: Run;
  person: number;
  bold?: boolean;
  faint?: boolean;
  name?: string;
}

const outside = (value: number, a: number, b: number) => Math.max(0, Math.min(a, b) - value, value - Math.max(a, b));

/** Draws `courses`, and lets the pointer pick one. */
export function drawCourses(view: Canvas, stage: Stage, courses: Course[]): void {
  const { day } = stage;
  const drawn: {
    course: Course;
    lines: () => string[];
    x: number;
    end: number;
    y: number;
    from: number;
    to: number;
  }[] = [];
  const unit = loadUnit(stage.run.cast);
  const height = (load: number) => view.y(unit.per * load);
  view.clipped(() => {
    for (const course of courses) {
      const { run, person, bold, faint, name } = course;
      const [steps, looks] = [run.course(person, day), looksOf(run.cast.compartments, stage.view)];
      const style = { width: bold ? 3.2 : 2, alpha: faint ? 0.3 : 0.9 };
      let to = height(0);
      steps.forEach(([time, number, load], index) => {
        const [compartment, before, next] = [run.cast.compartments[number], steps[index - 1], steps[index + 1]];
        const [x, y, from] = [view.x(time), height(load), to];
        const end = view.x(compartment.alive ? (next?.[0] ?? day) : time);
        to = compartment.on_course && next?.[2] ? height(next[2]) : y;
        const isClear = Math.max(load, before?.[2] ?? 0) < 0.008 && !compartment.infected && compartment.alive;
        if (end < view.box.left || isClear) return;
        view.pen.beginPath();
        view.pen.moveTo(x, from);
        view.pen.lineTo(x, y);
        view.pen.lineTo(end, to);
        view.stroke({ colour: looks[number].colour, ...style });
        view.pen.globalAlpha = style.alpha;
        if (before?.[1] !== number) marker(view.pen, looks[number], x, y, bold ? 5 : 3.6);
        view.pen.globalAlpha = 1;
        const lines = () => [
          `Person ${run.ids[person]}`,
          compartment.label,
          `${unit.words(load)} ${compartment.on_course ? "on" : "from"} day ${time.toFixed(1)}`,
        ];
        drawn.push({ course, lines, x, end, y, from, to });
      });
      const [time, , load] = steps.reduce((top, step) => (step[2] > top[2] ? step : top), [0, 0, 0]);
      if (name && load)
        view.name(name, view.x(time), Math.max(8, height(load) - 10) + (faint ? 22 : 0), faint ? MUTED : INK);
    }
  });
  view.pick = (x, y) => {
    const distance = (one: (typeof drawn)[0]) =>
      Math.min(
        Math.hypot(outside(x, one.x, one.end), outside(y, one.y, one.to)),
        Math.hypot(x - one.x, outside(y, one.y, one.from)),
      );
    const nearest = drawn.reduce((best, one) => (distance(one) <= distance(best) ? one : best), drawn[0]);
    if (!nearest || distance(nearest) > 14) return null;
    return { person: nearest.course.run === stage.run ? nearest.course.person : undefined, lines: nearest.lines() };
  };
}

export function loadsPanel(stage: Stage): Panel {
  const view = new Canvas(stage, "The viral loads of a few of the cases over time");
  return {
    title: "Viral loads",
    tab: "Loads",
    view,
    draw() {
      const [{ run, day }, marked] = [stage, stage.marked()];
      const followed = run.followed.filter((one) => one.time <= day);
      // Once the outbreak is over the window stays on its last cases.
      const end = Math.max(
        Math.min(WINDOW / 2, stage.days),
        Math.min(day + 1, Math.max(...followed.map((one) => one.end + TAIL / 5))),
      );
      const start = Math.max(0, end - WINDOW);
      const { per, title } = loadUnit(run.cast);
      view.axes([start, end], "Day", 1.04 * per, title);
      const people = new Set(followed.filter((one) => one.end + TAIL > start).map((one) => one.person));
      const faint = marked.some((person) => run.casesOf[person]?.some((one) => one.time <= day && one.end > start));
      drawCourses(view, stage, [
        ...[...people].filter((person) => !marked.includes(person)).map((person) => ({ run, person, faint })),
        ...marked.map((person) => ({ run, person, bold: true, name: run.ids.length > 1 ? run.ids[person] : "" })),
      ]);
      for (const limit of run.cast.test_limits) drawLevel(view, per * limit, "the test sees loads above this");
      if (!followed.length) view.note("Nobody has been infected.");
      return {
        get pictureKeys() {
          return looksOf(run.cast.compartments, stage.view)
            .slice(1)
            .map((look) => ({ text: look.label, look }));
        },
      };
    },
  };
}
