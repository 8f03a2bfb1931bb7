// Which model this is, and its rules in plain words: see scenario/plain_rules.py.
import { button, fill, h, type Part, setShown, setText } from "../../../replay/web/drawing/dom";
import type { Remedies } from "../../../replay/web/panels/cautions";
import type { Live } from "../state/live";
import type { Reply } from "../state/protocol";
import { menu } from "./menu";

const link = (text: string, act: () => unknown) => button(text, act, { class: "vs-named" });

export const ruleElements = (rules: Required<Reply>["rules"]) =>
  rules.map(({ name, moves, how }) => [
    h("h3", {}, name, h("small", {}, moves && ` ${moves}`)),
    h("p", {}, how.join(" ")),
  ]);

export function rulesMenu(live: Live, signal: AbortSignal): Part {
  const list = h(".rules", { tabindex: 0, role: "group", "aria-label": "The rules in force" });
  const ask = async () => {
    if (popup.panel.hidden) return;
    live.play(false);
    const [{ day }, { rules = [] }] = [live, await live.ask("rules", { day: live.day })];
    fill(list, [day, rules], () => [h("h2", {}, `The rules on day ${day}`), ruleElements(rules)]);
  };
  const popup = menu("Rules", signal, ask, list);
  popup.panel.classList.add("vs-wide");
  return { element: popup.element, draw() {} };
}

export function subtitle(live: Live): Part {
  const other = link("The paper's model", () => live.replace("open", { preset: "viral-load" }));
  const [text, isReal] = [h("span"), () => live.controls?.load === "realistic"];
  const load = link("", () => live.edit("load", isReal() ? "the paper's" : "realistic"));
  const element = h("small.subtitle", {}, text, load, " ", other);
  const draw = () => {
    const { is_classroom, has_own_people } = live.controls ?? {};
    setShown(element, !live.chapter);
    setText(text, !is_classroom ? "" : has_own_people ? "An invented virus. " : "An invented town. ");
    setText(load, isReal() ? "Use the paper's load" : "Use a realistic load");
    setShown(other, !!is_classroom);
  };
  return { element, draw };
}

export const remedies = (live: Live): Remedies => ({
  otherTown: link("Open a town where anyone can die", () => live.replace("open", { preset: "classroom" })),
  addTests: (day) =>
    link("Add weekly tests", () => live.replace("edit", { name: "add", value: "screening", day, show: live.day })),
});
