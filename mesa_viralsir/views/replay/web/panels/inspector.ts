// One person: their load, their story, and whom they caught it from and gave it to. Twins get both.
import { counterpart, fates, firstInfected } from "../data/counting";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import type { Sentence } from "../data/types";
import { loadUnit } from "../data/units";
import { Canvas } from "../drawing/canvas";
import { button, fill, h, iconButton, onEnter, type Part, setShown, setText } from "../drawing/dom";
import { looksOf, swatch } from "../drawing/markers";
import { type Course, drawCourses } from "./loads";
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
  const view = new Canvas(stage, "The viral load of the selected and the pinned people");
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
  const details = h(".details", {}, h(".about", {}, who, status, fate, view.element, pins), scroll);
  const element = h(
    "section.card.inspector",
    { "aria-label": "Person" },
    h(".find", {}, field, button("Find", find), top),
    empty,
    details,
  );
  const chip = (person: number) => button(stage.run.ids[person], () => stage.select(person), { class: "vs-chip" });
  /** Each person whom it names is a link to their own story. */
  const item = (world: Run, sentence: Sentence) => {
    const named = (person: number) => {
      const own = counterpart(world, person, stage.run);
      if (own === undefined || own === stage.selected) return world.ids[person];
      const follow = () => {
        scroll.focus(); // since the link itself is about to go
        stage.select(own);
      };
      return button(world.ids[person], follow, { class: "vs-named" });
    };
    return h("li", {}, ...sentence.map((part) => (typeof part === "number" ? named(part) : part)));
  };

  function drawChart(other: number | undefined) {
    const { run, twin, day } = stage;
    const courses: Course[] = stage.marked().map((person) => ({ run, person, bold: true, name: run.ids[person] }));
    if (twin && other !== undefined)
      courses.unshift({ run: twin, person: other, faint: true, bold: true, name: "twin" });
    const times = courses.flatMap(({ run, person }) =>
      run.course(person, day).flatMap(([time, number, load], at, steps) => {
        const end = load > 0.03 ? (steps[at + 1]?.[0] ?? Math.min(day, time + 10)) : time;
        return load > 0.008 || run.cast.compartments[number].on_course ? [time, end] : [];
      }),
    );
    const start = times.length ? Math.max(0, Math.floor(Math.min(...times)) - 1) : 0;
    const { per, title } = loadUnit(run.cast);
    view.axes([start, Math.max(start + 15, ...times) + 1], "Day", 1.04 * per, title);
    drawCourses(view, stage, courses);
    if (!times.length) view.note("No virus so far.");
    view.showTip();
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
      iconButton("close", "Close this person", () => stage.select(null)),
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
    if (view.begin()) drawChart(other);
  }

  return { element, draw };
}
