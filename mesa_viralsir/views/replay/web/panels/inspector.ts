// One person: their load, their story, and whom they caught it from and gave it to. Twins get both.
import { counterpart, fates } from "../data/counting";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import { lowest } from "../data/tools";
import type { Sentence } from "../data/types";
import { Canvas } from "../drawing/canvas";
import { button, fill, h, iconButton, onEnter, type Part, setShown, setText } from "../drawing/dom";
import { looksOf } from "../drawing/markers";
import { swatch } from "../drawing/pen";
import { showKeys } from "./card";
import { drawIllness, timesOf } from "./loads";
import { describePerson } from "./people";

const WORLDS = ["In this run", "In the twin"];
const INVITATION = "Click someone to follow them: their viral load, who infected them, and whom they infected.";
const HARMED = "Harmed so far: infected only in this run. A change shifts who is ill when, and so whom they reach.";
const PINNING = { class: "vs-full", title: "Keep their line, to compare with others" };

function storyOf(run: Run, person: number | undefined, day: number): Sentence[] {
  if (person === undefined) return [["They are not in this world."]];
  const lines = run.told.get(person)?.story.filter(([time]) => time <= day);
  if (!lines) return [];
  return lines.length ? lines.map(([, line]) => line) : [["Nothing has happened to them so far."]];
}

function fateOf({ run, twin, day }: Stage, person: number): string {
  const fate = twin && fates(run, twin, day);
  if (fate?.spared.includes(person)) return "Spared so far: infected only in the twin.";
  return fate?.harmed.includes(person) ? HARMED : "";
}

/** Each person whom they name is a link to their own story. */
function listOf(stage: Stage, world: Run, sentences: Sentence[]): HTMLElement[] {
  const worded = (part: string | number) => {
    if (typeof part === "string") return part;
    const own = counterpart(world, part, stage.run);
    if (own === undefined || own === stage.selected) return world.ids[part];
    return button(world.ids[part], () => stage.meet(own), { class: "vs-named" });
  };
  return sentences.map((sentence) => h("li", {}, sentence.map(worded)));
}

function finder(stage: Stage): HTMLElement {
  const choose = (person: number | undefined, otherwise: string) => {
    stage.say(person === undefined ? otherwise : null, "error");
    if (person !== undefined) stage.select(person);
  };
  const find = () => {
    const [id, { ids }] = [field.value.trim(), stage.run];
    const person = ids.includes(id) ? ids.indexOf(id) : ids.findIndex((one) => one.toLowerCase() === id.toLowerCase());
    choose(person < 0 ? undefined : person, `There is nobody with the id “${id}”. Try ${ids[0]}.`);
  };
  const findTopSpreader = () => {
    const { run, day } = stage;
    const top = lowest(run.cases, ({ person }) => -run.infectees(person, day).length, 0);
    choose(top?.person, "Nobody has infected anyone yet.");
  };
  const field = h("input", { "aria-label": "Person's id", placeholder: "Id", autocomplete: "off" });
  field.onkeydown = onEnter(find);
  return h(".find", {}, field, button("Find", find), button("Top spreader", findTopSpreader));
}

export function inspector(stage: Stage): Part {
  const description = "their viral load, with their tests, days apart and whom they infected";
  const views = WORLDS.map((world) => new Canvas(stage, `${world}: ${description}`));
  const frames = WORLDS.map((world, at) => h(".frame", {}, h("h3", {}, world), views[at].element));
  const [who, status, fate, keys, pins] = [h(".who"), h("p.status"), h("p.fate"), h(".keys"), h(".pins")];
  const [links, why, stories, empty] = [h(".links"), h(".why"), h(".stories"), h("p.empty", {}, INVITATION)];
  const scroll = h(".scroll", { tabindex: 0, role: "group", "aria-label": "Their story" }, links, why, stories);
  const details = h(".details", {}, h(".about", {}, who, status, fate, h(".frames", {}, frames), keys, pins), scroll);
  const element = h("section.card.inspector", { "aria-label": "Person" }, finder(stage), empty, details);
  const chip = (person: number) => button(stage.run.ids[person], () => stage.meet(person), { class: "vs-chip" });
  let followed: number | null = null;

  function close() {
    stage.select(null);
    const buttons = element.closest(".vs-root")?.querySelectorAll<HTMLElement>(".vs-meet") ?? [];
    [...buttons].find((one) => one.offsetParent)?.focus();
  }

  function drawAbout(person: number) {
    const { run, day, pinned } = stage;
    const looks = looksOf(run.cast.compartments, stage.view);
    const look = looks[run.on(day).subgroups[person] % looks.length];
    const [name, state, traits] = describePerson(run, person, day);
    fill(who, [name, person, look, pinned], () => [
      swatch({ text: "", look }),
      h("h2", {}, name),
      button(pinned.includes(person) ? "Unpin" : "Pin", () => stage.togglePin(person), PINNING),
      iconButton("close", "Close this person", close),
    ]);
    setText(status, `Day ${day}: ${state}${traits && `\n${traits}`}`);
    setText(fate, fateOf(stage, person));
    fill(pins, pinned, () => (pinned.length ? ["Pinned ", pinned.map(chip)] : []));
    const infectors = run.caughtBy(person, day).flatMap((one) => one.parent?.person ?? []);
    const infectees = run.infectees(person, day).map((one) => one.person);
    fill(links, [run.number, infectors, infectees], () => [
      infectors.length > 0 && h("p", {}, "Infected by ", infectors.map(chip)),
      infectees.length > 0 && h("p", {}, `Passed it to ${infectees.length}: `, infectees.map(chip)),
    ]);
  }

  function drawStories(person: number, other: number | undefined) {
    const { run, twin, worlds, day } = stage;
    // How they escaped in one world is told once the day on show has reached their infection in the other.
    const isDue = twin && (run.caughtBy(person, day).length || twin.caughtBy(other, day).length);
    const reasons = (isDue && run.told.get(person)?.why) || [];
    const chain = () => [h("h3", {}, "Why?"), h("ol.chain", {}, listOf(stage, run, reasons))];
    fill(why, [run.number, reasons], () => (reasons.length ? chain() : []));
    const told = worlds.map((world, at) => storyOf(world, at ? other : person, day));
    const story = (world: Run, at: number) =>
      h("", {}, twin && h("h3", {}, WORLDS[at]), h("ol.story", {}, listOf(stage, world, told[at])));
    fill(stories, [run.number, person, told], () => worlds.map(story));
  }

  /** The twin's chart has the same days as the run's. */
  function drawCharts(person: number, other: number | undefined) {
    const { worlds, day } = stage;
    const drawn = [[...stage.marked().filter((one) => one !== person), person], other === undefined ? [] : [other]];
    const times = drawn.flatMap((people, at) => people.flatMap((one) => timesOf(worlds[at], one, day)));
    const used = views.flatMap((view, at) => {
      setShown(frames[at], drawn[at].length > 0);
      return drawn[at].length && view.begin() ? drawIllness(view, stage, worlds[at], drawn[at], times) : [];
    });
    showKeys(keys, [...new Set(used)]);
  }

  function draw() {
    const { run, twin, selected: person } = stage;
    setShown(empty, person === null);
    setShown(details, person !== null);
    if (person === null) return;
    const other = twin && counterpart(run, person, twin);
    drawAbout(person);
    drawStories(person, other);
    drawCharts(person, other);
    // Someone who was asked for by a button is brought into view, with the keyboard at their story.
    if (stage.wantsStory) scroll.focus({ preventScroll: true });
    if (stage.wantsStory || person !== followed) element.scrollIntoView({ block: "nearest" });
    [stage.wantsStory, followed] = [false, person];
  }

  return { element, draw };
}
