// One person: their load, their story, and whom they caught it from and gave it to. Twins get both.
import { counterpart, fates, firstInfected } from "../data/counting";
import { illnessOf } from "../data/illness";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import type { Sentence } from "../data/types";
import { Canvas } from "../drawing/canvas";
import { button, fill, h, iconButton, onEnter, type Part, setShown, setText } from "../drawing/dom";
import { looksOf, swatch } from "../drawing/markers";
import { keyElements } from "./card";
import { drawIllness, illnessKeys, spanOf } from "./illness";
import type { Course } from "./loads";
import { describePerson } from "./people";

function topSpreader({ run, day }: Stage): number | undefined {
  const counts = new Map<number, number>();
  for (const { parent } of run.cases.slice(0, run.casesBy(day)))
    if (parent) counts.set(parent.person, (counts.get(parent.person) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

function storyOf(run: Run, person: number | undefined, day: number): Sentence[] {
  if (person === undefined) return [["They are not in this world."]];
  const lines = run.told.get(person)?.story.filter(([time]) => time <= day);
  if (!lines) return [];
  return lines.length ? lines.map(([, line]) => line) : [["Nothing has happened to them so far."]];
}

/** How they escaped in one world, once the day on show has reached their infection in the other. */
function whyOf({ run, twin, day }: Stage, person: number): Sentence[] {
  if (!twin) return [];
  const first = Math.min(firstInfected(run, person), firstInfected(twin, counterpart(run, person, twin)));
  return first <= day ? (run.told.get(person)?.why ?? []) : [];
}

function fateOf(stage: Stage, person: number): string {
  if (!stage.twin) return "";
  const { spared, harmed } = fates(stage.run, stage.twin, stage.day);
  if (spared.includes(person)) return "Spared so far: infected only in the twin.";
  return harmed.includes(person)
    ? "Harmed so far: infected only in this run. A change shifts who is ill when, and so whom they reach."
    : "";
}

export function inspector(stage: Stage): Part {
  const views = ["", " in the twin"].map(
    (world) => new Canvas(stage, `Their viral load${world}, with their tests, days apart and whom they infected`),
  );
  const frames = ["In this run", "In the twin"].map((text, at) =>
    h(".frame", {}, h("h3", {}, text), views[at].element),
  );
  const keys = h(".keys");
  let followed: number | null = null;
  const choose = (person: number | undefined, otherwise: string) => {
    stage.say(person === undefined ? otherwise : null, "error");
    if (person !== undefined) stage.select(person);
  };
  const find = () => {
    const [id, { ids }] = [field.value.trim(), stage.run];
    const person = ids.includes(id) ? ids.indexOf(id) : ids.findIndex((one) => one.toLowerCase() === id.toLowerCase());
    choose(person < 0 ? undefined : person, `There is nobody with the id “${id}”. Try ${ids[0]}.`);
  };
  const field = h("input", {
    "aria-label": "Person's id",
    placeholder: "Id",
    autocomplete: "off",
    onkeydown: onEnter(find),
  });
  const top = button("Top spreader", () => choose(topSpreader(stage), "Nobody has infected anyone yet."));
  const [who, status, fate, pins, links, why, stories] = [
    h(".who"),
    h("p.status"),
    h("p.fate"),
    h(".pins"),
    h(".links"),
    h(".why"),
    h(".stories"),
  ];
  const empty = h(
    "p.empty",
    {},
    "Click someone to follow them: their viral load, who infected them, and whom they infected.",
  );
  const scroll = h(".scroll", { tabindex: 0, role: "group", "aria-label": "Their story" }, links, why, stories);
  const details = h(".details", {}, h(".about", {}, who, status, fate, h(".frames", {}, frames), keys, pins), scroll);
  const element = h(
    "section.card.inspector",
    { "aria-label": "Person" },
    h(".find", {}, field, button("Find", find), top),
    empty,
    details,
  );
  const close = () => {
    stage.select(null);
    const buttons = element.closest(".vs-root")?.querySelectorAll<HTMLElement>(".vs-meet") ?? [];
    [...buttons].find((one) => one.offsetParent)?.focus();
  };
  const chip = (person: number) => button(stage.run.ids[person], () => stage.meet(person), { class: "vs-chip" });
  /** Each person whom it names is a link to their own story. */
  const item = (world: Run, sentence: Sentence) => {
    const named = (person: number) => {
      const own = counterpart(world, person, stage.run);
      if (own === undefined || own === stage.selected) return world.ids[person];
      return button(world.ids[person], () => stage.meet(own), { class: "vs-named" });
    };
    return h("li", {}, ...sentence.map((part) => (typeof part === "number" ? named(part) : part)));
  };

  /** The twin's chart has the same days as the run's. */
  function drawCharts(person: number, other: number | undefined) {
    const { run, twin, day } = stage;
    const others = stage.marked().filter((one) => one !== person);
    const name = (one: number) => (others.length ? run.ids[one] : "");
    const courses: Course[][] = [[...others, person].map((one) => ({ run, person: one, bold: true, name: name(one) }))];
    if (twin && other !== undefined) courses.push([{ run: twin, person: other, bold: true }]);
    const span = spanOf(courses.flat(), day);
    views.forEach((view, at) => {
      setShown(frames[at], !!courses[at]);
      if (courses[at] && view.begin()) drawIllness(view, stage, stage.worlds[at], courses[at], span);
    });
    const shown = illnessKeys(courses.map((own, at) => illnessOf(stage.worlds[at], own[own.length - 1].person, day)));
    fill(keys, shown, () => keyElements(shown));
  }

  function draw() {
    const { run, twin, day, selected: person, pinned } = stage;
    setShown(empty, person === null);
    setShown(details, person !== null);
    if (person === null) return;
    const looks = looksOf(run.cast.compartments, stage.view);
    const look = looks[run.on(day).subgroups[person] % looks.length];
    const [name, state, traits] = describePerson(run, person, day);
    fill(who, [name, person, look, pinned], () => [
      swatch({ text: "", look }),
      h("h2", {}, name),
      button(pinned.includes(person) ? "Unpin" : "Pin", () => stage.togglePin(person), {
        class: "vs-full",
        title: "Keep their line, to compare with others",
      }),
      iconButton("close", "Close this person", close),
    ]);
    setText(status, `Day ${day}: ${state}${traits && `\n${traits}`}`);
    setText(fate, fateOf(stage, person));
    fill(pins, pinned, () => (pinned.length ? ["Pinned ", pinned.map(chip)] : []));
    const infectors = (run.casesOf[person] ?? []).flatMap((one) =>
      one.time <= day && one.parent ? [one.parent.person] : [],
    );
    const infectees = run.infectees(person, day).map((one) => one.person);
    fill(links, [run.number, infectors, infectees], () => [
      infectors.length > 0 && h("p", {}, "Infected by ", infectors.map(chip)),
      infectees.length > 0 && h("p", {}, `Passed it to ${infectees.length}: `, infectees.map(chip)),
    ]);
    const other = twin && counterpart(run, person, twin);
    const told = [storyOf(run, person, day), ...(twin ? [storyOf(twin, other, day)] : [])];
    const reasons = whyOf(stage, person);
    fill(why, [run.number, reasons], () =>
      reasons.length ? [h("h3", {}, "Why?"), h("ol.chain", {}, ...reasons.map((one) => item(run, one)))] : [],
    );
    fill(stories, [run.number, person, told], () =>
      told.map((lines, at) =>
        h(
          "",
          {},
          twin && h("h3", {}, at ? "In the twin" : "In this run"),
          h(
            "ol.story",
            {},
            lines.map((line) => item(stage.worlds[at], line)),
          ),
        ),
      ),
    );
    drawCharts(person, other);
    // Someone who was asked for by a button is brought into view, with the keyboard at their story.
    if (stage.wantsStory) scroll.focus({ preventScroll: true });
    if (stage.wantsStory || person !== followed) element.scrollIntoView({ block: "nearest" });
    [stage.wantsStory, followed] = [false, person];
  }

  return { element, draw };
}
