// The menus at the top: the rules in words, a new run, comparing runs, and taking one away.
import type { Kept } from "../../../replay/web/data/types";
import { button, type Child, download, fill, h, iconButton, setShown } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import { NO_MEASURES, type Reply, type Rule } from "../state/protocol";
import { addressHash, MOST_KEPT } from "../state/saved";
import { bound, menu } from "./elements";

const LARGEST_UPLOAD = 200000; // the server refuses less than this, and says so

export const ruleElements = (rules: Rule[]) =>
  rules.map((one) => [
    h("h3", {}, one.name, h("small", {}, one.moves && ` ${one.moves}`)),
    h("p", {}, one.how.join(" ")),
  ]);

export function rulesMenu(live: Live): HTMLElement {
  const list = h(".rules", { tabindex: 0, role: "group", "aria-label": "The rules in force" });
  const { element, panel } = menu("Rules", live.signal, list, async () => {
    live.play(false);
    const [{ day }, { rules = [] }] = [live, await live.ask("rules", { day: live.day })];
    fill(list, [day, rules], () => [h("h2", {}, `The rules on day ${day}`), ruleElements(rules)]);
  });
  panel.classList.add("vs-wide");
  return element;
}

export function restartMenu(live: Live): HTMLElement {
  const luck = button("The same, with new luck", () => {
    live.play(false);
    live.edit("seed", null);
  });
  const defaults = button("Back to the defaults", () => live.replace("open"));
  return menu("New run", live.signal, h(".choices", {}, luck, defaults)).element;
}

export const twinButton = (live: Live, text: string, twin = () => NO_MEASURES) =>
  button(text, () => live.replace("twin", { twin: twin(), day: live.day }));

export function compareMenu(live: Live): HTMLElement {
  const keep = () =>
    live.keep(live.asKept(false))
      ? live.say("This run is kept. Change something and play again, to see the two together.")
      : live.say(`At most ${MOST_KEPT - 1} runs can be kept. Forget one first.`, "error");
  const entry = ({ title, link, automatic, day }: Kept) => {
    const actions = [
      twinButton(live, "Side by side", () => link),
      button("Open", () => live.replace("open", { link, day })),
      iconButton("close", "Forget", () => live.forget((one) => one.link === link)),
    ];
    const heading = h("p", {}, h("b", {}, automatic ? "Before: " : "Kept: "), title);
    return h(".kept", { role: "group", "aria-label": title }, heading, h(".row", {}, actions));
  };
  const content = () => [
    button("Keep this run", keep),
    twinButton(live, "Side by side with no measures"),
    twinButton(live, "Side by side with a copy to change", () => live.link),
    live.twin && twinButton(live, "Close the twin", () => ""),
    live.kept.map(entry),
  ];
  const key = () => [live.kept.map((one) => [one.link, one.automatic, one.day]), !live.twin];
  return menu("Compare", live.signal, bound(h(".choices"), { key, content })).element;
}

/** The end of a link to what is on show. */
export function hashOf(live: Live): string {
  const view = live.hidesAnswers ? "predict" : live.view;
  return live.chapter ? `#chapter=${live.chapter.name}` : addressHash(live.link, live.twinLink, view);
}

export function downloadFiles({ files = {} }: Reply): void {
  for (const [name, text] of Object.entries(files)) download(name, text);
}

export function shareMenu(live: Live, hasAddress: boolean, more?: Child): HTMLElement {
  const address = h("input", { readonly: true, "aria-label": "Link to this scenario" });
  const copy = async (event?: Event) => {
    event?.stopPropagation();
    Object.assign(address, { hidden: false, value: location.href.split(/[?#]/)[0] + hashOf(live) }).select();
    const written = navigator.clipboard?.writeText(address.value).then(() => true);
    // A classroom's plain http has no clipboard API.
    const isCopied = written ? await written.catch(() => false) : document.execCommand("copy");
    const opens = `It opens this ${live.chapter ? "chapter" : "view, with the same scenario and luck"}`;
    const where = location.protocol === "file:" ? ", wherever this file lies in the same place" : "";
    live.say(isCopied ? `The link is copied. ${opens}${where}.` : "Copy the selected link.");
  };
  const file = h("input", { type: "file", accept: ".toml,.txt,.py", multiple: true, hidden: true });
  file.onchange = async () => {
    const files = [...(file.files ?? [])];
    const [chosen, script] = [false, true].map((isCode) => files.find((one) => /\.py$/i.test(one.name) === isCode));
    file.value = "";
    if (!chosen) return script && live.say("Choose the scenario's file together with its code.", "error");
    const data = await chosen.slice(0, LARGEST_UPLOAD).arrayBuffer();
    const { error, notes } = await live.replace("load", { code: await script?.slice(0, LARGEST_UPLOAD).text() }, data);
    if (!error && !notes) live.say(`Loaded ${chosen.name}.`);
  };
  const save = (type: string) => () => live.ask(type).then(downloadFiles);
  const items = [
    hasAddress && [button("Copy a link", copy), address],
    more,
    button("Download a replay", save("replay"), { title: "One HTML file that plays offline" }),
    button("Download the CSV", save("series")),
    button("Download the cases", save("cases"), { title: "A row for each infection" }),
    button("Download the tests", save("tests"), { title: "A row for each test" }),
    button("Download the scenario", save("scenario")),
    button("Load a scenario…", () => file.click()),
  ];
  return menu("Share", live.signal, h(".choices", {}, items, file), () => setShown(address, false)).element;
}
