// The menus at the top: comparing runs, and taking one away.
import { button, type Child, download, fill, h, iconButton, type Part } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import { addressHash, MOST_KEPT } from "../state/saved";
import { menu } from "./menu";
import { twinWithoutMeasures } from "./planning";

const LARGEST_UPLOAD = 200000; // the server refuses less than this, and says so

export function compareMenu(live: Live, signal: AbortSignal): Part {
  const list = h(".choices");
  const popup = menu("Compare", signal, live.changed, list);
  // Each choice is the end of what one came for.
  list.addEventListener("click", ({ target }) => (target as Element).closest("button") && popup.setOpen(false));
  const keep = () =>
    live.keep(live.asKept(false))
      ? live.say("This run is kept. Change something and play again, to see the two together.")
      : live.say(`At most ${MOST_KEPT - 1} runs can be kept. Forget one first.`, "error");

  const draw = () =>
    fill(list, [live.kept.map((one) => [one.link, one.automatic]), !live.twin], () => [
      button("Keep this run", keep),
      twinWithoutMeasures(live, "Side by side with no measures"),
      button("Side by side with a copy to change", () => live.replace("twin", { twin: live.link, day: live.day })),
      live.twin && button("Close the twin", () => live.replace("twin", { twin: "", day: live.day })),
      live.kept.map(({ title, link, automatic }) => {
        const forget = () => {
          live.kept = live.kept.filter((one) => one.link !== link);
          live.changed();
        };
        const reopen = () => live.replace("open", { link, day: live.kept.find((one) => one.link === link)?.day });
        return h(
          ".kept",
          { role: "group", "aria-label": title },
          h("p", {}, h("b", {}, automatic ? "Before: " : "Kept: "), title),
          h(
            ".row",
            {},
            button("Side by side", () => live.replace("twin", { twin: link, day: live.day })),
            button("Open", reopen),
            iconButton("close", "Forget", forget),
          ),
        );
      }),
    ]);
  return { element: popup.element, draw };
}

/** The end of a link to what is on show. */
export function hashOf(live: Live): string {
  const view = live.hidesAnswers ? "predict" : live.view;
  return live.chapter ? `#chapter=${live.chapter.name}` : addressHash(live.link, live.twinLink, view);
}

export function shareMenu(live: Live, hasAddress: boolean, signal: AbortSignal, more?: Child): Part {
  const address = h("input", { readonly: true, "aria-label": "Link to this scenario", hidden: true });
  const save = (type: string) => async () => {
    popup.setOpen(false);
    for (const [name, text] of Object.entries((await live.ask(type)).files ?? {})) download(name, text);
  };
  const file = h("input", { type: "file", accept: ".toml,.txt,.py", multiple: true, hidden: true });
  file.onchange = async () => {
    const files = [...(file.files ?? [])];
    const [chosen, script] = [false, true].map((isCode) => files.find((one) => /\.py$/i.test(one.name) === isCode));
    file.value = "";
    popup.setOpen(false);
    if (!chosen) return script && live.say("Choose the scenario's file together with its code.", "error");
    const data = await chosen.slice(0, LARGEST_UPLOAD).arrayBuffer();
    const { error, notes } = await live.replace("load", { code: await script?.slice(0, LARGEST_UPLOAD).text() }, data);
    if (!error && !notes) live.say(`Loaded ${chosen.name}.`);
  };
  const copy = async () => {
    Object.assign(address, { hidden: false, value: location.href.split(/[?#]/)[0] + hashOf(live) }).select();
    // A classroom's plain http has no clipboard API.
    const copied = await (navigator.clipboard?.writeText(address.value).then(
      () => true,
      () => false,
    ) ?? document.execCommand("copy"));
    const opens = `It opens this ${live.chapter ? "chapter" : "view, with the same scenario and luck"}`;
    const where = location.protocol === "file:" ? ", wherever this file lies in the same place" : "";
    live.say(copied ? `The link is copied. ${opens}${where}.` : "Copy the selected link.");
  };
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
  const onToggle = () => {
    address.hidden = true;
  };
  const popup = menu("Share", signal, onToggle, h(".choices", {}, items, file));
  return { element: popup.element, draw() {} };
}

export function restartMenu(live: Live, signal: AbortSignal): Part {
  const then = (act: () => unknown) => () => {
    popup.setOpen(false);
    live.play(false);
    act();
  };
  const items = [
    button(
      "The same, with new luck",
      then(() => live.edit("seed", null)),
    ),
    button(
      "Back to the defaults",
      then(() => live.replace("open")),
    ),
  ];
  const popup = menu("New run", signal, () => {}, h(".choices", {}, items));
  return { element: popup.element, draw() {} };
}
