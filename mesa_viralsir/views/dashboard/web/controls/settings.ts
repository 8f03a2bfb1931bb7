// The three plain settings of the simple view, and the side panel of the full one.
import { brief, button, fill, h, type Part, setOptions, setText } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import { ControlList, control } from "./control";

const PLAIN: [name: string, label: string, words?: (value: number) => string][] = [
  ["contact_rate", "People each person meets", (value) => `${brief(value)} a day`],
  ["transmission_probability", "Chance that a meeting infects", (value) => `${+(100 * value).toPrecision(2)}%`],
  ["isolation", "Whom routine tests find"],
];

const WHOM_TESTS_FIND = new Map([
  ["none", "What if… offers other tests."],
  ["constant", "Each case is as likely to be found."],
  ["viral-load", "The more virus, the sooner found."],
]);

export function knobs(live: Live): Part {
  const element = h("section.card.knobs.simple", { "aria-label": "Settings" });
  let made: ReturnType<typeof control>[] = [];
  const hint = h("small");
  const draw = () => {
    const { controls } = live;
    if (!controls || live.view !== "simple") return;
    fill(element, "once", () => {
      made = PLAIN.flatMap(([name, label, words]) =>
        controls.now.filter((one) => one.name === name).map((one) => control(live, { ...one, label, help: "" }, words)),
      );
      made.at(-1)?.element.append(hint);
      return made.map((one) => one.element);
    });
    setText(hint, WHOM_TESTS_FIND.get(String(live.valueOn("isolation", live.day))) ?? "");
    made.forEach((one, at) => {
      one.show(live.valueOn(PLAIN[at][0], live.day));
    });
  };
  return { element, draw };
}

function behaviours(live: Live): Part {
  const [list, chooser] = [h(""), h("select", { "aria-label": "Behaviour to add" })];
  const add = button("Add", () => live.edit("add", chooser.value));
  let lists: ControlList[] = [];
  const draw = () => {
    const { behaviours: all = [], offered = [] } = live.controls ?? {};
    setOptions(
      chooser,
      offered.map(({ name, label }) => [name, label]),
    );
    fill(
      list,
      all.map((one) => one.label),
      () => {
        lists = all.map(() => new ControlList(live));
        return all.map(({ name, label, help }, at) => {
          const remove = () => {
            chooser.focus();
            live.edit(name, null);
          };
          const heading = h(
            ".row",
            {},
            h("h3", {}, label),
            button("Remove", remove, { "aria-label": `Remove ${label}` }),
          );
          return h(
            ".behaviour",
            { title: help, role: "group", "aria-label": label },
            heading,
            h("p.help", {}, help),
            lists[at].element,
          );
        });
      },
    );
    all.forEach((one, at) => {
      lists[at].show(one.settings);
    });
  };
  return { element: h("", {}, list, h(".row.adder", {}, chooser, add)), draw };
}

export function settings(live: Live): Part & { opener: Part } {
  const [now, start, course] = [0, 1, 2].map(() => new ControlList(live));
  const [badge, added] = [h("span.badge.now"), behaviours(live)];
  const section = (title: string, when: HTMLElement | null, body: HTMLElement, open = false) =>
    h("details", { open, ontoggle: live.changed }, h("summary", {}, title, when), body);
  const restarts = () => h("span.badge", {}, "restarts");
  const explain: HTMLInputElement = h("input", {
    type: "checkbox",
    onchange: () => element.classList.toggle("vs-explained", explain.checked),
  });
  const element: HTMLElement = h(
    "section.card.settings.full",
    { "aria-label": "Settings" },
    section("Spread", badge, now.element, true),
    section("Behaviours", null, added.element),
    section("Population", restarts(), start.element),
    section("The disease", restarts(), course.element),
    h("label.explain", {}, explain, "Explain each setting"),
  );
  // Only a phone has no room for them all the time.
  const toggle = button(
    "Settings",
    () => toggle.setAttribute("aria-expanded", String(element.classList.toggle("vs-unfolded"))),
    {
      class: "vs-full vs-narrow",
      "aria-expanded": "false",
    },
  );

  function draw() {
    const { controls, day } = live;
    if (!controls || live.view !== "full") return;
    setText(badge, live.editsWholeRun ? "restarts" : `from day ${day}`);
    const tests = live.valueOn("isolation", day) !== "none";
    const inUse = controls.now.filter(({ name }) => tests || !["testing_rate", "detection_probability"].includes(name));
    now.show(inUse, ({ name }) => live.valueOn(name, day));
    if (start.element.closest("[open]")) start.show(controls.start);
    if (course.element.closest("[open]")) course.show(controls.course);
    if (added.element.closest("[open]")) added.draw();
  }

  return { element, draw, opener: { element: toggle, draw() {} } };
}
