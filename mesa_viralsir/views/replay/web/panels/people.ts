// The population: a marker a person.
import { counterpart, fates } from "../data/counting";
import { type Arrangement, arrangementsOf, between, forTwin, type Plan, planOf } from "../data/places";
import { type Case, groupOf, isUnnamed, type Run } from "../data/run";
import type { Stage } from "../data/stage";
import { lowest, memory, sum } from "../data/tools";
import type { Layer, Point } from "../data/types";
import { Canvas, distance, REACH } from "../drawing/canvas";
import { button, h, setOptions, setShown, setText, whole } from "../drawing/dom";
import { APART, CASE, HARMED, INK, type Key, looksOf, MUTED, SPARED, type Stroke } from "../drawing/markers";
import { captionOf, type Panel } from "./card";
import { crowd, MARGIN, radiusIn } from "./crowd";

const FLASH = 700; // ms
const WALK = 450; // ms, for a day's step in a space
const MOST_FLASHES = 80;
const GLOW = { text: "The stronger the glow, the higher the viral load", look: CASE, glows: true };
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

/** Their name, their state and their traits. */
export function describePerson(run: Run, person: number, day: number): string[] {
  const [subgroup, load, apart] = [run.on(day).subgroups[person], run.on(day).loads[person], run.apartOn(day)[person]];
  const { label = "not born yet", alive = false } = run.compartmentOf(subgroup) ?? {};
  const state = [label, alive && load >= 0.005 && run.loadInWords(load), apart && `in ${apart}`];
  const traits = run.cast.groupings.map((one) => {
    const value = one.values[groupOf(one, person, subgroup)];
    if (value === undefined || value === "False") return "";
    if (value === "True") return one.name === label ? "" : one.name;
    return isUnnamed(one) ? value : `${one.name} ${value}`;
  });
  return [`Person ${run.ids[person]}`, ...[state, traits].map((parts) => parts.filter(Boolean).join(", "))];
}

/** The legend. The simple view names the rarer states only if the run has them. */
export function peopleKeys(stage: Stage): Key[] {
  const keys = new Map<string, Key>();
  for (const run of stage.worlds) {
    const { compartments, quarantined } = run.cast;
    const entered = run.memo("entered", "", () => new Set(run.moves.map(({ to }) => to % compartments.length)));
    looksOf(compartments, stage.view).forEach((look, at) => {
      const isUsual = ["S", "I1", "R"].includes(compartments[at].name);
      if (stage.view === "full" || isUsual || entered.has(at)) keys.set(look.label, { text: look.label, look });
    });
    if (quarantined.includes(1) || run.spells.length) keys.set("kept apart", { text: "kept apart", look: APART });
  }
  return [...keys.values()];
}

function keysOf({ twin, day }: Stage, run: Run, layers: Layer[]): Key[] {
  if (!twin) {
    const [drawn, all] = [sum(layers.map((one) => one.edges.length / 2)), sum(layers.map((one) => one.ties))];
    const text = drawn < all ? `${whole(drawn)} of ${whole(all)} ties, the strongest first` : `${whole(all)} ties`;
    return all ? [GLOW, { text, stroke: { colour: MUTED, width: 1 } }] : [GLOW];
  }
  const total = { text: `${whole(run.series.infections[day])} infections` };
  if (run === twin) return [total];
  const [spared, harmed] = Object.values(fates(run, twin, day)).map((people) => whole(people.length));
  return [total, { text: `${spared} spared`, look: SPARED }, { text: `${harmed} harmed`, look: HARMED }];
}

/** How far people have `walked`, and the `age` and `travel` of the lines of the day's infections, each up to 1.
    At a slow pace they walk first, and the age is below 0 until they are there. */
function motionOf({ playing, speed, shownAt, shownAfter }: Stage, isInSpace: boolean) {
  const walks = isInSpace && shownAfter >= 0 && !stillness.matches;
  const [since, isSlow] = [performance.now() - shownAt, !playing || speed <= 2];
  const walk = (isSlow ? WALK : 1000) / (playing ? speed : 1);
  const age = Math.min(1, (since - (walks && isSlow ? walk : 0)) / FLASH);
  const travel = playing && speed > 5 ? 1 : Math.min(1, age * (playing ? 1.75 * speed : 4));
  return { walked: walks ? Math.min(1, since / walk) : 1, age, travel };
}

/** Draws the day's infections and the people who are followed. Says whether any line is still moving. */
function drawLinks(view: Canvas, stage: Stage, run: Run, plan: Plan, age: number, travel: number): boolean {
  const [{ day, selected }, radius] = [stage, radiusIn(plan)];
  const link = ({ parent, person }: Case, style: Stroke, share = 1) => {
    const [from, to] = [plan.at(parent?.person ?? person), plan.at(person)];
    const tip: Point = [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
    view.trace([from, tip]).stroke(style);
    view.circle(tip, radius + 1.5).stroke(style);
  };
  const fresh = run.cases.slice(run.casesBy(stage.shownAfter), run.casesBy(day)).slice(-MOST_FLASHES);
  const alpha = (1 - 0.7 * age) * Math.min(0.8, 2 / Math.sqrt(fresh.length + 1));
  if (age >= 0) for (const one of fresh) link(one, { colour: "#c43c00", width: 1, alpha }, travel);
  const chosen = selected === null ? undefined : counterpart(stage.run, selected, run);
  if (chosen !== undefined) for (const one of run.infectees(chosen, day)) link(one, { colour: INK, width: 1.3 });
  const caught = run.caughtBy(chosen, day).at(-1);
  if (caught?.parent) link(caught, { colour: INK, dash: [4, 3] });
  for (const person of stage.marked(run).filter((one) => run.on(day).subgroups[one] >= 0)) {
    view.circle(plan.at(person), radius + 4).stroke({ colour: INK, width: 2.5 });
    view.name(run.ids[person], plan.at(person), INK, radius + 8);
  }
  return fresh.length > 0 && (stage.playing ? travel : age) < 1;
}

const viewsOf = new WeakMap<Stage, Canvas[]>();

/** Two worlds side by side get the same room, since other room would give other rows. */
function roomIn(stage: Stage, view: Canvas): Point {
  const alike = viewsOf.get(stage)?.filter((other) => Math.abs(other.width - view.width) < 3) ?? [];
  const least = (side: "width" | "height") => Math.min(...alike.map((other) => other[side])) - 2 * MARGIN;
  return [least("width"), least("height")];
}

/** `world` is 0 for the run, and 1 for its twin. */
export function peoplePanel(stage: Stage, world = 0): Panel {
  const view = new Canvas(stage, "Everyone in the population, by compartment and viral load");
  viewsOf.set(stage, [...(viewsOf.get(stage) ?? []), view]);
  const [kept, imageOf] = [memory(), crowd(stage, view)];
  const chooser = h("select", { "aria-label": "Arrange the people", hidden: true });
  chooser.onchange = () => stage.set({ arrangement: chooser.value });
  const find = (run: Run, id: string) => arrangementsOf(run).find((one) => one.id === id);
  const arrangement = (): Arrangement => find(stage.run, stage.arrangement) ?? arrangementsOf(stage.run)[0];
  // A way to someone's story that needs no aim: for a keyboard, or a finger.
  const meetAnyone = () => {
    const { run, twin, day } = stage;
    const people = twin ? fates(run, twin, day).spared : run.cases.slice(0, run.casesBy(day)).map((one) => one.person);
    stage.meet(people[Math.floor(Math.random() * people.length)]);
  };
  const meet = button("", meetAnyone, { class: "vs-meet vs-simple" });

  function prepare(this: Panel) {
    const { run, twin, day } = stage;
    this.title = twin ? [`This run: ${run.title}`, `Twin: ${twin.title}`][world] : "People";
    const options = arrangementsOf(run).map(({ id, label }) => [id, label]);
    setOptions(chooser, options);
    setShown(chooser, options.length > 1);
    if (chooser.value !== arrangement().id) chooser.value = arrangement().id;
    setText(meet, twin ? "Meet someone spared" : "Meet a case");
    meet.disabled = !(twin ? fates(run, twin, day).spared.length : run.casesBy(day));
  }

  function draw() {
    const [run, { day, shownAfter: before }, how] = [stage.worlds[world], stage, arrangement()];
    if (!run) return {};
    const [own, room] = [find(run, how.id), roomIn(stage, view)];
    // The twin's people stand where they do in the run, unless they move by themselves or the reader has grouped them.
    const isOwn = !world || how.id === "space" || (how.grouping && stage.arrangement === how.id);
    const planOn = (day: number) => {
      if (own && isOwn) return planOf(run, own, day, ...room, stage.worlds[1 - world]);
      return forTwin(planOf(stage.run, how, day, ...room, run), stage.run, run);
    };
    const worlds = stage.worlds.map((one) => [one.number, one.ids.length, one.bounds.low, one.bounds.high]);
    const groundKey = [run.number, how.id, stage.arrangement, room, view.width, view.height, view.ratio];
    const key = [groundKey, worlds, day];
    const { walked, age, travel } = motionOf(stage, how.id === "space");
    const today = kept("plan", key, () => planOn(day));
    const earlier = () => kept("earlier", [key, before], () => planOn(before));
    const [plan, layers] = [walked < 1 ? between(earlier(), today, walked) : today, own?.layers ?? []];
    const paint = () => imageOf(run, age < 0 ? before : day, plan, layers, groundKey);
    view.context.putImageData(kept("image", [key, stage.view, walked], paint), 0, 0);
    view.context.translate(MARGIN, MARGIN);
    const isFlashing = drawLinks(view, stage, run, plan, age, travel);
    view.pick = ([x, y]) => {
      const { subgroups } = run.on(day);
      const away = (person: number) =>
        subgroups[person] < 0 ? Infinity : distance(plan.at(person), [x - MARGIN, y - MARGIN]);
      const person = lowest(subgroups.keys(), away, Math.max(REACH, 2 * radiusIn(plan)));
      if (person === undefined) return;
      return { person: counterpart(run, person, stage.run), lines: describePerson(run, person, day).filter(Boolean) };
    };
    const moving = walked < 1 || isFlashing;
    return { keys: keysOf(stage, run, layers), pictureKeys: peopleKeys(stage), caption: captionOf(stage, run), moving };
  }

  return { title: "People", view, tools: !world && [chooser, meet], prepare, draw };
}
