// The widget: the whole live page, or one view of a model that Mesa's SolaraViz steps.
import type { Part } from "../../replay/web/drawing/dom";
import { makeRoot } from "../../replay/web/page/shell";
import { card, type Panel } from "../../replay/web/panels/card";
import { curvesPanel, meansPanel } from "../../replay/web/panels/curves";
import { legend } from "../../replay/web/panels/figures";
import { histogramPanel } from "../../replay/web/panels/histogram";
import { inspector } from "../../replay/web/panels/inspector";
import { loadsPanel } from "../../replay/web/panels/loads";
import { peoplePanel } from "../../replay/web/panels/people";
import { treePanel } from "../../replay/web/panels/tree";
import { dashboard, showWhen } from "./dashboard";
import { connect, type Model, reloadWhenBack } from "./state/connection";
import { Live } from "./state/live";
import { remember } from "./state/memory";

const PATIENCE = 10000; // ms
const PANELS: Record<string, (live: Live) => Panel> = {
  people: peoplePanel,
  loads: loadsPanel,
  curves: (live) => curvesPanel(live, { canPredict: false }),
  means: meansPanel,
  histogram: histogramPanel,
  tree: treePanel,
};

/** Its neighbours on the page share the selection. */
function onePanel(live: Live, root: HTMLElement, name: string, signal: AbortSignal): Part[] {
  const key = ["people", "loads", "tree"].includes(name) ? [legend(live)] : [];
  const parts = name === "person" ? [inspector(live)] : [card(live, name, [PANELS[name](live)]), ...key];
  root.classList.add("vs-alone");
  root.append(...parts.map((part) => part.element));
  live.view = "full";
  live.onSelect = (detail) => window.dispatchEvent(new CustomEvent("viralsir-select", { detail }));
  const follow = (event: Event) => {
    const { detail } = event as CustomEvent<number | null>;
    if (detail !== live.selected) live.select(detail);
  };
  window.addEventListener("viralsir-select", follow, { signal });
  return parts;
}

// anywidget gives up on a module that takes over two seconds to load, and leaves the page blank.
setTimeout(() => document.querySelector(".vs-served:not(:has(.vs-root))") && location.reload(), PATIENCE);

function render({ model, el }: { model: Model; el: HTMLElement }) {
  const closing = new AbortController();
  const [{ signal }, [panel], ownsWindow] = [closing, model.get("panels"), model.get("fills_window")];
  const [live, root] = [new Live(connect(model, signal)), makeRoot(ownsWindow)];
  const parts = panel ? onePanel(live, root, panel, signal) : dashboard(live, root, ownsWindow, signal);
  el.append(root);
  if (ownsWindow) {
    document.documentElement.lang = "en";
    document.querySelector("meta[name=viewport]")?.setAttribute("content", "width=device-width, initial-scale=1");
    reloadWhenBack(signal);
  }
  if (panel) model.on("change:version", () => signal.aborted || live.catchUp());
  const opened = panel ? live.catchUp() : remember(live, model.get("storage"), ownsWindow, signal);
  showWhen(opened, live, root, parts, signal);
  return () => {
    live.extras.closed = true;
    closing.abort();
  };
}

export default { render };
