// The whole live page, whichever host answers it.
import "../../replay/web/style/index.css";
import "./style.css";
import "./tour/style.css";
import type { Child, Part } from "../../replay/web/drawing/dom";
import { keepDrawn, wholePage } from "../../replay/web/page/shell";
import { classroom, roundBanner } from "./controls/classroom";
import { partOf } from "./controls/elements";
import { compareMenu, restartMenu, rulesMenu, shareMenu, twinButton } from "./controls/menus";
import { planning } from "./controls/planning";
import { knobs, link, settings, subtitle } from "./controls/settings";
import type { Live } from "./state/live";
import { guide } from "./tour/guide";
import { scene } from "./tour/scene";

/** A host may add buttons at the `top`, and items under Share. */
export function dashboard(live: Live, root: HTMLElement, ownsWindow: boolean, top: HTMLElement[] = [], share?: Child) {
  const [side, plan, room, tour] = [settings(live), planning(live), classroom(live, root), guide(live, root)];
  const [free, sharing] = [[...top, restartMenu(live), compareMenu(live)], shareMenu(live, ownsWindow, share)];
  for (const element of [...free, ...plan.elements]) element.classList.add("vs-free");
  const addTests = (day: number) => live.replace("edit", { name: "add", value: "screening", day, show: live.day });
  return wholePage(live, root, {
    subtitle: partOf(subtitle(live)),
    remedies: {
      otherTown: link("Open a town where anyone can die", () => live.replace("open", { preset: "classroom" })),
      addTests: (day) => link("Add weekly tests", () => addTests(day)),
    },
    top: [room.opener, tour.opener, rulesMenu(live), ...free, sharing, side.opener].map(partOf),
    transport: plan.elements.map(partOf),
    body: [...[side.element, knobs(live), room.element].map(partOf), tour, scene(live, root)],
    banner: partOf(roundBanner(live)),
    planner: plan.planner,
    offerTwin: twinButton(live, "Count the infections avoided"),
  });
}

/** Draws `parts` from the time that the first run has been `opened`. */
export async function showWhen(opened: Promise<void>, live: Live, root: HTMLElement, parts: Part[]) {
  let isOpen = false;
  const stories = { element: root, draw: () => live.extras.want("people") };
  keepDrawn(live, root, [...parts, stories], () => isOpen && live.worlds.length > 0, live.signal);
  await opened;
  isOpen = true;
  live.changed();
}
