// The three plain settings of the simple view, the side panel of the full one, and which model this is.
import { brief, button, h } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import type { Control, Item } from "../state/protocol";
import { controlList, type Worded } from "./control";
import { bound } from "./elements";

const WHOM_TESTS_FIND: Record<string, string> = {
  none: "What if… offers other tests.",
  constant: "Each case is as likely to be found.",
  "viral-load": "The more virus, the sooner found.",
};
const PLAIN: [name: string, label: string, words: Worded["words"]][] = [
  ["contact_rate", "People each person meets", (value) => `${brief(value)} a day`],
  ["transmission_probability", "Chance that a meeting infects", (value) => `${+(100 * Number(value)).toPrecision(2)}%`],
  ["isolation", "Whom routine tests find", (value) => WHOM_TESTS_FIND[String(value)]],
];

/** The settings that can change from day to day, as they are on the day on show. */
function settingsNow({ controls, day }: Live): Control[] {
  const { values = {} } = controls.timeline.findLast((entry) => entry.day <= day) ?? {};
  const idle = values.isolation === "none" ? ["testing_rate", "detection_probability"] : [];
  return controls.now.filter(({ name }) => !idle.includes(name)).map((one) => ({ ...one, value: values[one.name] }));
}

export function knobs(live: Live): HTMLElement {
  const plain = (all: Control[]) =>
    PLAIN.flatMap(([name, label, words]) =>
      all.filter((one) => one.name === name).map((one) => ({ ...one, label, words, help: "" })),
    );
  return controlList(
    live,
    () => plain(settingsNow(live)),
    h("section.card.knobs.simple", { "aria-label": "Settings" }),
  );
}

function behaviours(live: Live): HTMLElement {
  const options = () => live.controls.offered.map(({ name, label }) => [name, label]);
  const chooser = bound(h("select", { "aria-label": "Behaviour to add" }), { options });
  const add = button("Add", () => live.edit("add", chooser.value));
  const group = ({ name, label, help }: Item, at: number) => {
    const remove = () => {
      chooser.focus();
      live.edit(name, null);
    };
    const heading = h(".row", {}, h("h3", {}, label), button("Remove", remove, { "aria-label": `Remove ${label}` }));
    const list = controlList(live, () => live.controls.behaviours[at].settings);
    return h(".behaviour", { title: help, role: "group", "aria-label": label }, heading, h("p.help", {}, help), list);
  };
  const key = () => live.controls.behaviours.map((one) => one.label);
  const groups = bound(h(""), { key, content: () => live.controls.behaviours.map(group) });
  return h("", {}, groups, h(".row.adder", {}, chooser, add));
}

export function settings(live: Live): { element: HTMLElement; opener: HTMLElement } {
  const section = (title: string, badge: HTMLElement | null, body: HTMLElement, open = false) => {
    const details = h("details", { open, ontoggle: live.changed }, h("summary", {}, title, badge));
    details.append(bound(h("", {}, body), { shown: () => details.open }));
    return details;
  };
  const restarting = (title: string, name: "start" | "course") => {
    const list = controlList(live, () => live.controls[name]);
    return section(title, h("span.badge", {}, "restarts"), list);
  };
  const when = bound(h("span.badge.now"), { text: () => (live.editsWholeRun ? "restarts" : `from day ${live.day}`) });
  const now = controlList(live, () => settingsNow(live));
  const explain = h("input", { type: "checkbox", onchange: () => element.classList.toggle("vs-explained") });
  const element: HTMLElement = h(
    "section.card.settings.full",
    { "aria-label": "Settings" },
    section("Spread", when, now, true),
    section("Behaviours", null, behaviours(live)),
    restarting("Population", "start"),
    restarting("The disease", "course"),
    h("label.explain", {}, explain, "Explain each setting"),
  );
  // Only a phone has no room for them all the time.
  const unfold = () => opener.setAttribute("aria-expanded", String(element.classList.toggle("vs-unfolded")));
  const opener = button("Settings", unfold, { class: "vs-full vs-narrow", "aria-expanded": "false" });
  return { element: bound(element, { shown: () => live.view === "full" }), opener };
}

export const link = (text: string, act: () => unknown) => button(text, act, { class: "vs-named" });

export function subtitle(live: Live): HTMLElement {
  const invented = () => (live.controls.has_own_people ? "An invented virus. " : "An invented town. ");
  const isReal = () => live.controls.load === "realistic";
  const load = link("", () => live.edit("load", isReal() ? "the paper's" : "realistic"));
  const paper = link("The paper's model", () => live.replace("open", { preset: "viral-load" }));
  const parts = [
    bound(h("span"), { shown: () => live.controls.is_classroom, text: invented }),
    bound(load, { text: () => (isReal() ? "Use the paper's load" : "Use a realistic load") }),
    " ",
    bound(paper, { shown: () => live.controls.is_classroom }),
  ];
  return bound(h("small.subtitle", {}, parts), { shown: () => !live.chapter });
}
