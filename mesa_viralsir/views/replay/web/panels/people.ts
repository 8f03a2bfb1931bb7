// The population: a marker a person.

import { counterpart, fates } from "../data/counting";
import { type Arrangement, arrangementsOf, between, forTwin, type Plan, planOf, scaled } from "../data/places";
import { type Case, groupOf, isUnnamed, type Run } from "../data/run";
import type { Stage } from "../data/stage";
import { loadUnit } from "../data/units";
import { BOLD, Canvas } from "../drawing/canvas";
import { button, h, setOptions, setShown, setText, whole } from "../drawing/dom";
import {
  drawGlow,
  GLOW,
  INK,
  type Key,
  type Look,
  looksOf,
  MARKS,
  MUTED,
  marker,
  type Stroke,
} from "../drawing/markers";
import { painted, press, stampOf } from "../drawing/stamps";
import type { Panel } from "./card";

const LEVELS = 8;
const FLASH = 700; // ms
const WALK = 450; // ms, for a day's step in a space
const MOST_FLASHES = 80;
const MARGIN = 8;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export function describePerson(run: Run, person: number, day: number): [string, string, string] {
  const { subgroups, loads } = run.on(day);
  const [subgroup, load, compartment] = [subgroups[person], loads[person], run.compartmentOf(subgroups[person])];
  const state = [
    compartment?.label ?? "not born yet",
    compartment?.alive && load >= 0.005 && loadUnit(run.cast).words(load),
    run.apartOn(day)[person] && `in ${run.apartOn(day)[person]}`,
  ];
  const traits = run.cast.groupings
    .filter((one) => groupOf(one, person, subgroup) >= 0)
    .flatMap((one) => {
      const value = one.values[groupOf(one, person, subgroup)];
      if (value === "True" || value === "False") return value === "True" ? one.name : [];
      return isUnnamed(one) ? value : `${one.name} ${value}`;
    });
  return [`Person ${run.ids[person]}`, state.filter(Boolean).join(", "), traits.join(", ")];
}

/** The legend. The simple view names the rarer states only if the run has them. */
export function peopleKeys(stage: Stage): Key[] {
  const keys = new Map<string, Key>();
  for (const run of stage.worlds) {
    const { compartments, quarantined } = run.cast;
    const entered = run.memo("entered", "", () => {
      const subgroups = [...run.firstSubgroups, ...run.moves.map((move) => move.to)];
      return new Set(subgroups.map((subgroup) => subgroup % compartments.length));
    });
    looksOf(compartments, stage.view).forEach((look, at) => {
      const isUsual = ["S", "I1", "R"].includes(compartments[at].name);
      if (stage.view === "full" || isUsual || entered.has(at)) keys.set(look.label, { text: look.label, look });
    });
    if (quarantined.includes(1) || run.spells.length)
      keys.set("quarantine", { text: MARKS.quarantined.label, look: MARKS.quarantined });
  }
  return [...keys.values()];
}

function drawGround(pen: CanvasRenderingContext2D, { points, discs, area }: Plan, how: Arrangement, view: Canvas) {
  Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, pen.canvas.width, pen.canvas.height);
  pen.scale(view.ratio, view.ratio);
  pen.translate(MARGIN, MARGIN);
  if (area)
    Object.assign(pen, { fillStyle: "#f4f6fa" }).fillRect(area.x - 6, area.y - 6, area.width + 12, area.height + 12);
  for (const { x, y, radius } of discs) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 7);
    Object.assign(pen, { fillStyle: "#edf1f6" }).fill();
  }
  const ties = how.layers.flatMap(({ edges }) =>
    Array.from({ length: edges.length / 2 }, (_, at) =>
      [0, 1].flatMap((end) => [...points.subarray(2 * edges[2 * at + end], 2 * edges[2 * at + end] + 2)]),
    ),
  );
  // The more line there is, the fainter, so that ties never hide the people.
  const length = ties.reduce((sum, [x0, y0, x1, y1]) => sum + Math.hypot(x1 - x0, y1 - y0), 1);
  const globalAlpha = Math.max(0.02, Math.min(0.3, (0.06 * view.width * view.height) / length));
  Object.assign(pen, { strokeStyle: INK, globalAlpha, lineWidth: 0.7 });
  for (const [x0, y0, x1, y1] of ties) {
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.stroke();
  }
  Object.assign(pen, {
    globalAlpha: 1,
    font: BOLD,
    textAlign: "center",
    fillStyle: INK,
    strokeStyle: "#fff",
    lineWidth: 3,
  });
  for (const { x, y, radius, name } of discs.filter((disc) => disc.name))
    for (const write of ["strokeText", "fillText"] as const)
      pen[write](name, x, y - radius - 4, Math.max(40, 2 * radius));
}

/** `glow` is from 0 to 1, for a load; null for what has none. */
function stampFor(look: Look, radius: number, glow: number | null, dimmest: number): Int16Array {
  const middle = Math.ceil(2.2 * radius);
  const draw = (pen: CanvasRenderingContext2D) => {
    if (glow) drawGlow(pen, look.colour, middle, middle, radius / 2, middle, 0.6 * glow);
    pen.globalAlpha = dimmest + (1 - dimmest) * (glow ?? 1);
    marker(pen, look, middle, middle, radius * (glow === null ? 1 : 0.85 + 0.3 * glow));
  };
  return stampOf(painted(2 * middle, 2 * middle, draw));
}

const runViews = new WeakMap<Stage, Canvas>();

/** `world` is 0 for the run, and 1 for its twin. */
export function peoplePanel(stage: Stage, world = 0): Panel {
  const view = new Canvas(stage, "Everyone in the population, by compartment and viral load");
  if (!world) runViews.set(stage, view);
  const chooser = h("select", { "aria-label": "Arrange the people", hidden: true });
  chooser.onchange = () => {
    stage.arrangement = chooser.value;
    stage.changed();
  };
  // A way to someone's story that needs no aim: for a keyboard, or a finger.
  const candidates = () => {
    const { run, twin, day } = stage;
    if (twin) return fates(run, twin, day).spared;
    return run.cases.slice(0, run.casesBy(day)).map((one) => one.person);
  };
  const meetNext = () => {
    const people = candidates();
    stage.meet(people[Math.floor(Math.random() * people.length)]);
  };
  const meet = button("", meetNext, { class: "vs-meet vs-simple" });
  const made = new Map<string, [string, unknown]>();
  const kept = <T>(name: string, key: unknown[], make: () => T): T => {
    if (made.get(name)?.[0] !== key.join()) made.set(name, [key.join(), make()]);
    return made.get(name)?.[1] as T;
  };
  const arrangement = () => {
    const all = arrangementsOf(stage.run);
    return all.find((one) => one.id === stage.arrangement) ?? all[0];
  };

  /** The twin's people stand where they do in the run, unless they move by themselves or the reader has grouped them. */
  function placing(run: Run): { how: Arrangement; size: number[]; planOn: (day: number) => Plan } {
    const how = arrangement();
    const own = arrangementsOf(run).find((one) => one.id === how.id);
    const [width, height] = [view.width - 2 * MARGIN, view.height - 2 * MARGIN];
    if (!world) return { how, size: [], planOn: (day) => planOf(run, how, day, width, height, stage.twin) };
    // A longer key leaves the run's picture less room, and other room would give other rows.
    const box = runViews.get(stage);
    const size = box?.height ? [box.width, box.height] : [view.width, view.height];
    const [wide, tall] = size.map((one) => one - 2 * MARGIN);
    const by = Math.min(width / wide, height / tall);
    const isOwn = how.id === "space" || (how.grouping && stage.arrangement === how.id);
    const planOn = (day: number) => {
      const plan =
        own && isOwn
          ? planOf(run, own, day, wide, tall, stage.run)
          : forTwin(planOf(stage.run, how, day, wide, tall, run), stage.run, run);
      return scaled(plan, by, (width - by * wide) / 2, 0);
    };
    return { how: own ?? { ...how, layers: [] }, size, planOn };
  }

  function everyone(run: Run, plan: Plan, how: Arrangement, radius: number, day: number): ImageData {
    const [{ width, height }, { ratio }, { twin }] = [view.canvas, view, stage];
    const image = kept("image", [width, height], () => new ImageData(width, height));
    const ground = kept("ground", [run.number, how.id, plan.ground, width, height], () =>
      painted(width, height, (pen) => drawGround(pen, plan, how, view)),
    );
    image.data.set(ground.data);
    const [{ compartments }, apart] = [run.cast, run.apartOn(day)];
    const looks = looksOf(compartments, stage.view);
    const stamps = kept("stamps", [run.number, stage.view, radius, ratio], (): Int16Array[] => []);
    const pixel = (at: number) => Math.round((plan.points[at] + MARGIN) * ratio);
    const put = (stamp: Int16Array, person: number) =>
      Number.isNaN(plan.points[2 * person]) || press(stamp, image, pixel(2 * person), pixel(2 * person + 1));
    const mark = (name: keyof typeof MARKS) =>
      kept(name, [radius, ratio], () => stampFor(MARKS[name], radius * ratio, null, 1));
    const fate = twin && !world ? fates(run, twin, day) : { spared: [], harmed: [] };
    const [spared, harmed, boxed] = [mark("spared"), mark("harmed"), mark("quarantined")];
    for (const person of fate.spared) put(spared, person);
    const { subgroups, loads } = run.on(day);
    for (const cases of [false, true])
      subgroups.forEach((subgroup, person) => {
        const number = subgroup % compartments.length;
        if (subgroup < 0 || compartments[number].infected !== cases) return;
        const { alive } = compartments[number];
        const level = cases || stage.view === "full" ? Math.round(loads[person] * (LEVELS - 1)) : 0;
        const at = number * LEVELS + level;
        stamps[at] ??= stampFor(looks[number], radius * ratio, alive ? level / (LEVELS - 1) : null, cases ? 0.9 : 0.7);
        put(stamps[at], person);
        if (apart[person]) put(boxed, person);
      });
    for (const person of fate.harmed) put(harmed, person);
    return image;
  }

  function keysOf(run: Run, how: Arrangement): Key[] {
    const keys: Key[] = [];
    if (stage.twin && !world) {
      const { spared, harmed } = fates(run, stage.twin, stage.day);
      keys.push({ text: `${whole(spared.length)} spared`, look: MARKS.spared });
      keys.push({ text: `${whole(harmed.length)} harmed`, look: MARKS.harmed });
    }
    if (stage.twin)
      return [
        {
          text: `${whole(run.series.infections[stage.day])} infections`,
        },
        ...keys,
      ];
    const [drawn, all] = [
      (one: Arrangement["layers"][0]) => one.edges.length / 2,
      (one: Arrangement["layers"][0]) => one.ties,
    ].map((count) => how.layers.reduce((sum, one) => sum + count(one), 0));
    const text = drawn < all ? `${whole(drawn)} of ${whole(all)} ties, the strongest first` : `${whole(all)} ties`;
    return [{ text: GLOW.label, look: GLOW }, ...(all ? [{ text, stroke: { colour: MUTED, width: 1 } }] : [])];
  }

  return {
    title: "People",
    view,
    tools: !world && [chooser, meet],
    prepare() {
      const run = stage.worlds[world];
      if (!run) return;
      this.title = stage.twin ? `${world ? "Twin" : "This run"}: ${run.title}` : "People";
      const options = arrangementsOf(run).map(({ id, label }) => [id, label]);
      setOptions(chooser, options);
      setShown(chooser, options.length > 1);
      setText(meet, stage.twin ? "Meet someone spared" : "Meet a case");
      meet.disabled = stage.twin ? !candidates().length : !run.casesBy(stage.day);
      if (chooser.value !== arrangement().id) chooser.value = arrangement().id;
    },
    draw() {
      const [run, { day }] = [stage.worlds[world], stage];
      if (!run) return {};
      const { how, size, planOn } = placing(run);
      const worlds = stage.worlds.flatMap((one) => [one.number, one.ids.length, ...one.bounds]);
      const key = [...worlds, how.id, stage.arrangement, day, view.width, view.height, ...size];
      // In a space people first walk to the day's places, and then infect those who are near there.
      const [before, isSlow] = [stage.shownAfter, !stage.playing || stage.speed <= 2];
      const walks = how.id === "space" && before >= 0 && day > before && !stillness.matches;
      const walk = !walks ? 0 : isSlow ? Math.min(WALK, stage.playing ? 450 / stage.speed : WALK) : 1000 / stage.speed;
      const since = performance.now() - stage.shownAt;
      const walked = walk ? Math.min(1, since / walk) : 1;
      let plan = kept("plan", key, () => planOn(day));
      if (walked < 1)
        plan = between(
          kept("before", [...key, before], () => planOn(before)),
          plan,
          walked,
        );
      const isOnTheWay = isSlow && walked < 1;
      const radius = Math.max(1, Math.round(4 * 0.42 * plan.gap) / 4);
      const still = kept("still", [...key, stage.view, view.ratio, walked], () =>
        everyone(run, plan, how, radius, isOnTheWay ? before : day),
      );
      view.pen.putImageData(still, 0, 0);

      const at = (person: number): [number, number] => [
        plan.points[2 * person] + MARGIN,
        plan.points[2 * person + 1] + MARGIN,
      ];
      const link = (one: Case, style: Stroke, progress = 1) => {
        const [[x0, y0], [x1, y1]] = [at(one.parent?.person ?? one.person), at(one.person)];
        const [x, y] = [x0 + (x1 - x0) * progress, y0 + (y1 - y0) * progress];
        view.pen.beginPath();
        view.pen.moveTo(x0, y0);
        view.pen.lineTo(x, y);
        view.pen.moveTo(x + radius + 1.5, y);
        view.pen.arc(x, y, radius + 1.5, 0, 7);
        view.stroke(style);
      };
      const age = Math.min(1, (since - (isSlow ? walk : 0)) / FLASH);
      const fresh = run.cases.slice(run.casesBy(stage.shownAfter), run.casesBy(day)).slice(-MOST_FLASHES);
      const alpha = (1 - 0.7 * age) * Math.min(0.8, 2 / Math.sqrt(fresh.length + 1));
      const travel = stage.playing && stage.speed > 5 ? 1 : Math.min(1, age * (stage.playing ? 1.75 * stage.speed : 4));
      for (const one of isOnTheWay ? [] : fresh) link(one, { colour: "#c43c00", width: 1, alpha }, travel);
      const { subgroups } = run.on(day);
      const chosen = stage.selected === null ? undefined : counterpart(stage.run, stage.selected, run);
      if (chosen !== undefined) {
        for (const one of run.infectees(chosen, day)) link(one, { colour: INK, width: 1.3 });
        const caught = run.casesOf[chosen]?.findLast((one) => one.time <= day);
        if (caught?.parent) link(caught, { colour: INK, dash: [4, 3] });
      }
      for (const person of stage.marked(run).filter((one) => subgroups[one] >= 0)) {
        view.pen.beginPath();
        view.pen.arc(...at(person), radius + 4, 0, 7);
        view.stroke({ colour: INK, width: 2.5 });
        view.name(run.ids[person], ...at(person), INK, radius + 8);
      }

      view.pick = (x, y) => {
        let [nearest, least] = [-1, Math.max(14, 2 * radius)];
        subgroups.forEach((subgroup, person) => {
          const distance = Math.hypot(plan.points[2 * person] + MARGIN - x, plan.points[2 * person + 1] + MARGIN - y);
          if (subgroup >= 0 && distance < least) [nearest, least] = [person, distance];
        });
        if (nearest < 0) return null;
        return {
          person: counterpart(run, nearest, stage.run),
          lines: describePerson(run, nearest, day).filter(Boolean),
        };
      };
      const keys = keysOf(run, how);
      return {
        keys,
        get pictureKeys() {
          return [...peopleKeys(stage), ...keys];
        },
        caption: `${run.title}. Day ${day}, seed ${run.cast.seed}.`,
        moving: walked < 1 || ((stage.playing ? travel : age) < 1 && fresh.length > 0),
      };
    },
  };
}
