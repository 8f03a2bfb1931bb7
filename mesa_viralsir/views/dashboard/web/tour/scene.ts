// The panels that a chapter shows in place of the page's own, and that SolaraViz shows alone.
import { fill, h, type Part, setShown } from "../../../replay/web/drawing/dom";
import { card, type Panel } from "../../../replay/web/panels/card";
import { PANELS } from "../../../replay/web/panels/catalogue";
import type { Live } from "../state/live";
import { futuresPanel } from "./futures";

export const KEYED = new Set(["people", "loads", "tree"]); // these need the legend
const MAKERS: Record<string, (live: Live) => Panel> = {
  ...PANELS,
  curves: (live) => PANELS.curves(live, { canPredict: false, withBeds: !live.chapter }),
  futures: futuresPanel,
};

export const cardOf = (live: Live, name: string): Part => card(live, name, [MAKERS[name](live)]);

export function scene(live: Live, root: HTMLElement): Part {
  const [element, made] = [h(".scene", { hidden: true }), {} as Record<string, Part>];
  const draw = () => {
    const { show = [], twin, futures } = live.chapter ?? {};
    const names = [twin && show.includes("people") ? "twin" : [], show, futures ? "futures" : []].flat();
    for (const name of names) made[name] ??= cardOf(live, name);
    fill(element, names, () => names.map((name) => made[name].element));
    setShown(element, !!live.chapter);
    root.dataset.panels = String(names.length);
    root.classList.toggle("vs-touring", !!live.chapter);
    root.classList.toggle("vs-keyed", !!names.find((name) => KEYED.has(name)));
    return names.filter((name) => made[name].draw() === true).length > 0;
  };
  return { element, draw };
}
