// The whole live page, whichever host answers it.
import "../../replay/web/style/index.css";
import "./style.css";
import "./tour/style.css";
import type { Child, Part } from "../../replay/web/drawing/dom";
import { keepDrawn, wholePage } from "../../replay/web/page/shell";
import { classroom } from "./controls/classroom";
import { planning, twinWithoutMeasures } from "./controls/planning";
import { roundBanner } from "./controls/round";
import { remedies, rulesMenu, subtitle } from "./controls/rules";
import { knobs, settings } from "./controls/settings";
import { compareMenu, restartMenu, shareMenu } from "./controls/sharing";
import type { Live } from "./state/live";
import { guide } from "./tour/guide";
import { scene } from "./tour/scene";

/** What a host adds: buttons at the top, and items under Share. */
export interface HostParts {
  top: Part[];
  share: Child;
}

export function dashboard(
  live: Live,
  root: HTMLElement,
  ownsWindow: boolean,
  signal: AbortSignal,
  host?: HostParts,
): Part[] {
  const [side, plan, room] = [settings(live), planning(live, signal), classroom(live, root, signal)];
  const [tour, restart, compare] = [guide(live, root), restartMenu(live, signal), compareMenu(live, signal)];
  for (const { element } of [restart, compare, ...plan.parts]) element.classList.add("vs-free");
  return wholePage(live, root, {
    subtitle: subtitle(live),
    remedies: remedies(live),
    top: [
      room.opener,
      tour.opener,
      rulesMenu(live, signal),
      ...(host?.top ?? []),
      restart,
      compare,
      shareMenu(live, ownsWindow, signal, host?.share),
      side.opener,
    ],
    transport: plan.parts,
    body: [side, knobs(live), room, tour, scene(live, root)],
    banner: roundBanner(live),
    planner: plan.planner,
    offerTwin: twinWithoutMeasures(live, "Count the infections avoided"),
  });
}

/** Draws `parts` from the time that the first run has been `opened`. */
export async function showWhen(
  opened: Promise<void>,
  live: Live,
  root: HTMLElement,
  parts: Part[],
  signal: AbortSignal,
) {
  let isOpen = false;
  const stories = { element: root, draw: () => live.extras.want("people") };
  keepDrawn(live, root, [...parts, stories], () => isOpen && live.worlds.length > 0, signal);
  await opened;
  isOpen = true;
  live.changed();
}
