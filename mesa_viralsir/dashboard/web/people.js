// The population: a marker a person.
import { BOLD, Canvas, INK, marker } from "./canvas.js";
import { painted, press, stampOf } from "./stamps.js";

const LEVELS = 8;
const FLASH = 700; // ms
const MOST_FLASHES = 150;
const MARGIN = 10;

export function describePerson(run, person, day) {
  const snapshot = run.on(day);
  const compartment = run.compartments[snapshot.compartments[person]];
  const load = snapshot.loads[person] / run.load_steps;
  return [
    `Person ${run.ids[person]}`,
    compartment.label + (load && compartment.alive ? `, load ${load.toFixed(2)}` : ""),
  ];
}

export function peoplePanel(store) {
  const view = new Canvas(store, "Everyone in the population, by compartment and viral load");
  let scene = {};

  // Where everyone stands: on their network, in their space, or else in rows.
  function arrange(run, snapshot) {
    const count = snapshot.loads.length;
    const room = run.population * 1.02 ** Math.ceil(Math.log(count / run.population) / Math.log(1.02) + 0.01);
    const [width, height] = [view.width - 2 * MARGIN, view.height - 2 * MARGIN];
    const key = [run.number, width, height, room, devicePixelRatio].join();
    if (scene.key !== key) {
      const columns = Math.ceil(Math.sqrt((room * width) / height));
      const rows = Math.ceil(room / columns);
      const radius =
        Math.min(9, 0.44 * Math.min(width / columns, height / rows)) *
        (run.places || snapshot.places ? 0.85 : 1);
      const bounds = [Infinity, -Infinity, Infinity, -Infinity];
      scene = { key, columns, rows, radius, bounds, ratio: devicePixelRatio, stamps: [] };
    }
    if (scene.snapshot === snapshot) return;
    const points = new Float32Array(2 * count);
    const { places } = snapshot;
    places?.forEach((value, at) => {
      const axis = 2 * (at % 2);
      if (value < scene.bounds[axis]) scene.bounds[axis] = value;
      if (value > scene.bounds[axis + 1]) scene.bounds[axis + 1] = value;
    });
    for (let at = 0; at < 2 * count; at++) {
      const [person, axis] = [at >> 1, at % 2];
      let share = axis
        ? (Math.floor(person / scene.columns) + 0.5) / scene.rows
        : ((person % scene.columns) + 0.5) / scene.columns;
      if (run.places) share = run.places[at];
      else if (places) {
        const [low, high] = scene.bounds.slice(2 * axis);
        // People who share a cell of a grid stand a little apart.
        const apart = Number.isInteger(places[at])
          ? 0.1 + 0.8 * ((person * (axis ? 0.7549 : 0.5698)) % 1)
          : 0;
        share = (places[at] + apart - low) / (high - low + (apart ? 1 : 1e-9));
        if (axis) share = 1 - share;
      }
      points[at] = MARGIN + share * (axis ? height : width);
    }
    Object.assign(scene, { snapshot, points, still: null });
  }

  function stampFor(compartment, level) {
    const [share, radius] = [level / (LEVELS - 1), scene.radius * scene.ratio];
    const middle = Math.ceil(2.2 * radius);
    const [dimmest, smallest] = compartment.infected
      ? [0.75, 0.9]
      : compartment.alive
        ? [0.6, 0.85]
        : [1, 0.9];
    const draw = (pen) => {
      if (level && compartment.alive) {
        const glow = pen.createRadialGradient(middle, middle, radius / 2, middle, middle, middle);
        glow.addColorStop(0, compartment.colour);
        glow.addColorStop(1, `${compartment.colour}00`);
        Object.assign(pen, { fillStyle: glow, globalAlpha: 0.6 * share }).fillRect(
          0,
          0,
          2 * middle,
          2 * middle,
        );
      }
      pen.globalAlpha = dimmest + (1 - dimmest) * share;
      marker(pen, compartment, middle, middle, radius * (smallest + (compartment.alive ? 0.3 * share : 0)));
    };
    return stampOf(painted(2 * middle, 2 * middle, draw));
  }

  const pixel = (at) => Math.round(scene.points[at] * scene.ratio);

  function drawGround(pen) {
    const { edges = [] } = store.run;
    Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, pen.canvas.width, pen.canvas.height);
    Object.assign(pen, {
      strokeStyle: INK,
      globalAlpha: Math.min(0.25, 3 / Math.sqrt(edges.length)),
      lineWidth: 0.7,
    });
    for (let at = 0; at < edges.length; at += 2) {
      pen.beginPath();
      for (const person of [edges[at], edges[at + 1]]) pen.lineTo(pixel(2 * person), pixel(2 * person + 1));
      pen.stroke();
    }
  }

  function drawEveryone() {
    const [{ run }, { snapshot, stamps }, { width, height }] = [store, scene, view.canvas];
    const image = (scene.image ??= new ImageData(width, height));
    image.data.set((scene.ground ??= painted(width, height, drawGround)).data);
    for (const cases of [false, true])
      snapshot.compartments.forEach((number, person) => {
        if (run.compartments[number].infected !== cases) return;
        const level = Math.round((snapshot.loads[person] / run.load_steps) * (LEVELS - 1));
        const stamp = (stamps[number * LEVELS + level] ??= stampFor(run.compartments[number], level));
        press(stamp, image, pixel(2 * person), pixel(2 * person + 1));
      });
    return image;
  }

  const at = (person) => [scene.points[2 * person], scene.points[2 * person + 1]];

  function link(one, style, progress = 1) {
    const [[x0, y0], [x1, y1]] = [at(one.parent?.person ?? one.person), at(one.person)];
    const [x, y] = [x0 + (x1 - x0) * progress, y0 + (y1 - y0) * progress];
    view.pen.beginPath();
    view.pen.moveTo(x0, y0);
    view.pen.lineTo(x, y);
    view.pen.moveTo(x + scene.radius + 1.5, y);
    view.pen.arc(x, y, scene.radius + 1.5, 0, 7);
    view.stroke(style);
  }

  view.pick = (x, y) => {
    let [nearest, least] = [null, Math.max(14, 2 * scene.radius)];
    for (let person = 0; person < (scene.points?.length ?? 0) / 2; person++) {
      const distance = Math.hypot(scene.points[2 * person] - x, scene.points[2 * person + 1] - y);
      if (distance < least) [nearest, least] = [person, distance];
    }
    return nearest === null
      ? null
      : { person: nearest, lines: describePerson(store.run, nearest, store.day) };
  };

  return {
    title: "People",
    hint: "Brighter: a higher load.",
    view,
    // Returns true while a flash is moving or fading, to be drawn again.
    draw() {
      const { run, day } = store;
      arrange(run, run.on(day));
      view.pen.putImageData((scene.still ??= drawEveryone()), 0, 0);
      const age = Math.min(1, (performance.now() - store.shownAt) / FLASH);
      const fresh = run.cases.slice(run.casesBy(store.shownAfter), run.casesBy(day)).slice(-MOST_FLASHES);
      const alpha = (1 - 0.5 * age) * Math.min(0.9, 3 / Math.sqrt(fresh.length + 1));
      const travel = store.playing
        ? Math.min(1, (age * FLASH * store.speed) / 400 + (store.speed > 5))
        : Math.min(1, 4 * age);
      for (const one of fresh) link(one, { colour: "#c43c00", width: 1.3, alpha }, travel);
      const here = (person) => person < scene.points.length / 2;
      for (const one of store.selected === null ? [] : run.infectees(store.selected, day))
        link(one, { colour: INK, width: 1.3 });
      const caught = run.casesOf[store.selected]?.findLast((one) => one.time <= day);
      if (caught?.parent) link(caught, { colour: INK, dash: [4, 3] });
      for (const person of store.marked.filter(here)) {
        const [x, y] = at(person);
        view.pen.beginPath();
        view.pen.arc(x, y, scene.radius + 4, 0, 7);
        view.stroke({ colour: INK, width: 2.5 });
        const left = x > view.width / 2;
        view.text(run.ids[person], x + (scene.radius + 8) * (left ? -1 : 1), y, {
          align: left ? "right" : "left",
          colour: INK,
          font: BOLD,
          halo: true,
        });
      }
      return (store.playing ? travel : age) < 1 && fresh.length > 0;
    },
  };
}
