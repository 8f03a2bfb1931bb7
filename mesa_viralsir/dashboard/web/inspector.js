// One person: their load, their story, and whom they caught it from and gave it to.
import { Canvas, swatch } from "./canvas.js";
import { button, fill, h, setText } from "./dom.js";
import { drawCourses } from "./loads.js";
import { describePerson } from "./people.js";

function topSpreader({ run, day }) {
  const counts = new Map();
  for (const { parent } of run.cases.slice(0, run.casesBy(day)))
    if (parent) counts.set(parent.person, (counts.get(parent.person) ?? 0) + 1);
  return [...counts].reduce((top, entry) => (entry[1] > top[1] ? entry : top), [null, 0])[0];
}

export function inspector(store) {
  const view = new Canvas(store, "The viral load of the selected and the pinned people");
  const choose = (person, otherwise) => {
    store.say(person === null && otherwise, true);
    if (person !== null) store.select(person);
  };
  const field = h("input", { "aria-label": "Person's id", placeholder: "Type an id", autocomplete: "off" });
  const find = (event) => {
    event.preventDefault();
    const [id, { ids }] = [field.value.trim(), store.run];
    const person = ids.includes(id)
      ? ids.indexOf(id)
      : ids.findIndex((one) => one.toLowerCase() === id.toLowerCase());
    choose(person < 0 ? null : person, `There is nobody with the id “${id}”. Try ${ids[0]}.`);
  };
  const [heading, status, pins, links] = [h(".who"), h("p.status"), h(".pins"), h(".links")];
  const story = h("ol.story", { "aria-label": "Story" });
  const empty = h(
    "p.empty",
    {},
    "Click a dot or a line to follow one person: their viral load, who infected them, and whom they infected.",
  );
  const details = h(
    ".details",
    {},
    heading,
    status,
    view.element,
    pins,
    h(".scroll", { tabindex: 0 }, links, story),
  );
  const top = button("Top spreader", () => choose(topSpreader(store), "Nobody has infected anyone yet."));
  const element = h(
    "section.card.inspector",
    { "aria-label": "Person" },
    h("form", { onsubmit: find }, field, h("button", {}, "Find"), top),
    empty,
    details,
  );
  const chip = (person) => button(store.run.ids[person], () => store.select(person), { class: "vs-chip" });

  function drawChart() {
    const courses = store.marked.map((person) => ({ person, steps: store.course(person), bold: true }));
    const times = courses.flatMap(({ steps }) =>
      steps.flatMap(([time, , load], index) =>
        load > 0.005
          ? [time, load > 0.03 ? (steps[index + 1]?.[0] ?? Math.min(store.day, time + 10)) : time]
          : [],
      ),
    );
    const start = times.length ? Math.max(0, Math.floor(Math.min(...times)) - 1) : 0;
    view.axes([start, Math.max(start + 15, ...times) + 1], "Day", 1.04, "Viral load");
    drawCourses(view, store, courses);
    if (!times.length) view.note("No virus so far.");
    view.showTip();
  }

  function draw() {
    const { run, day, selected: person, pinned } = store;
    [empty.hidden, details.hidden] = [person !== null, person === null];
    if (person === null) return;
    const compartment = run.compartments[run.on(day).compartments[person]];
    const key = [run.number, person, compartment?.name, pinned].join();
    fill(heading, key, () => [
      compartment && swatch(compartment),
      h("h2", {}, `Person ${run.ids[person]}`),
      button(pinned.includes(person) ? "Unpin" : "Pin", () => store.togglePin(person), {
        title: "Keep their line, to compare with others",
      }),
      button("×", () => store.select(null), { "aria-label": "Close this person" }),
    ]);
    setText(status, `Day ${day}: ${compartment ? describePerson(run, person, day)[1] : "not born yet"}`);
    fill(pins, key, () => (pinned.length ? ["Pinned ", pinned.map(chip)] : []));
    const infectors = (run.casesOf[person] ?? [])
      .filter((one) => one.time <= day && one.parent)
      .map((one) => one.parent.person);
    const infectees = run.infectees(person, day).map((one) => one.person);
    fill(links, [run.number, infectors, "→", infectees].join(), () => [
      infectors.length > 0 && h("p", {}, "Infected by ", infectors.map(chip)),
      infectees.length > 0 && h("p", {}, `Passed it to ${infectees.length}: `, infectees.map(chip)),
    ]);
    const known = store.people.get(person);
    const lines = known?.story.filter(([time]) => time <= day).map(([, line]) => line) ?? [];
    if (known && !lines.length && compartment) lines.push("Nothing has happened to them so far.");
    fill(story, lines.join(), () => lines.map((line) => h("li", {}, line)));
    if (view.begin()) drawChart();
  }

  return { element, draw };
}
