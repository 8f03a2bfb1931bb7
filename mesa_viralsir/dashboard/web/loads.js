// People's viral loads over time, in steps coloured by compartment.
import { BOLD, Canvas, INK, marker } from "./canvas.js";

const WINDOW = 50; // days
const TAIL = 25; // days after recovery in which a load can still be seen

// Draws `courses`, each { person, steps, bold }, and lets the pointer pick one.
export function drawCourses(view, store, courses) {
  const { run, day } = store;
  const segments = [];
  view.clipped(() => {
    for (const { person, steps, bold, faint } of courses) {
      const style = { width: bold ? 3.4 : 2, alpha: faint ? 0.3 : 0.9 };
      steps.forEach(([time, number, load], index) => {
        const [compartment, before] = [run.compartments[number], steps[index - 1]];
        const [x, y, from] = [view.x(time), view.y(load), view.y(before?.[2] ?? 0)];
        const end = view.x(compartment.alive ? (steps[index + 1]?.[0] ?? day) : time);
        if (
          end < view.box.left ||
          (load < 0.004 && (before?.[2] ?? 0) < 0.004 && !compartment.infected && compartment.alive)
        )
          return;
        view.pen.beginPath();
        view.pen.moveTo(x, from);
        view.pen.lineTo(x, y);
        view.pen.lineTo(end, y);
        view.stroke({ colour: compartment.colour, ...style });
        view.pen.globalAlpha = style.alpha;
        if (before?.[1] !== number) marker(view.pen, compartment, x, y, bold ? 5 : 3.6);
        view.pen.globalAlpha = 1;
        segments.push({ person, compartment, load, time, x, end, y, from });
      });
    }
    for (const { person, steps } of courses.filter((course) => course.bold && course.steps.length)) {
      const [time, , load] = steps.reduce((top, step) => (step[2] > top[2] ? step : top));
      const left = view.x(time) > view.width - 60;
      if (load)
        view.text(run.ids[person], view.x(time) + (left ? -8 : 8), Math.max(8, view.y(load) - 10), {
          align: left ? "right" : "left",
          colour: INK,
          font: BOLD,
          halo: true,
        });
    }
  });
  const outside = (value, a, b) => Math.max(0, Math.min(a, b) - value, value - Math.max(a, b));
  view.pick = (x, y) => {
    let [nearest, least] = [null, 14];
    for (const one of segments) {
      const distance = Math.min(
        Math.hypot(outside(x, one.x, one.end), y - one.y),
        Math.hypot(x - one.x, outside(y, one.y, one.from)),
      );
      if (distance <= least) [nearest, least] = [one, distance];
    }
    if (!nearest) return null;
    const { person, compartment, load, time } = nearest;
    return {
      person,
      lines: [
        `Person ${run.ids[person]}`,
        compartment.label,
        `load ${load.toFixed(2)} from day ${time.toFixed(1)}`,
      ],
    };
  };
}

export function loadsPanel(store) {
  const view = new Canvas(store, "The viral loads of some infected people over time");
  return {
    title: "Viral loads",
    hint: "A few of the cases. Click one.",
    view,
    draw() {
      const { run, day, marked } = store;
      const followed = run.followed.filter((one) => one.time <= day);
      // Once the outbreak is over the window stays on its last cases.
      const end = Math.max(WINDOW / 2, Math.min(day + 1, Math.max(...followed.map((one) => one.end + TAIL))));
      const start = Math.max(0, end - WINDOW);
      view.axes([start, end], "Day", 1.04, "Viral load");
      const people = new Set(followed.filter((one) => one.end + TAIL > start).map((one) => one.person));
      const inView = marked.some((person) =>
        run.casesOf[person]?.some((one) => one.time <= day && one.end > start),
      );
      drawCourses(view, store, [
        ...[...people]
          .filter((person) => !marked.includes(person))
          .map((person) => ({ person, steps: run.course(person, day), faint: inView })),
        ...marked.map((person) => ({ person, steps: store.course(person), bold: true })),
      ]);
      if (!followed.length) view.note("Nobody has been infected.");
    },
  };
}
