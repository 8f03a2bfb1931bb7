// The widget: the whole live page, or one view of a model that Mesa's SolaraViz steps.
import { withArrays } from "../../replay/web/data/wire";
import type { Part } from "../../replay/web/drawing/dom";
import { makeRoot } from "../../replay/web/page/shell";
import { legend } from "../../replay/web/panels/figures";
import { inspector } from "../../replay/web/panels/inspector";
import { dashboard, showWhen } from "./dashboard";
import { Live } from "./state/live";
import { remember } from "./state/memory";
import { type Ask, oneAtATime, pause, type Reply } from "./state/protocol";
import { cardOf, KEYED } from "./tour/scene";

const TRIES = [1500, ...Array(15).fill(4000)]; // ms for which each try of a request waits

/** As much of anywidget's model as we use. */
interface Model {
  get(name: "panel" | "storage"): string;
  get(name: "fills_window"): boolean;
  on(event: string, listener: (reply: Reply, buffers: DataView[]) => void): void;
  off(event: string, listener: (reply: Reply, buffers: DataView[]) => void): void;
  send(content: object, callbacks: undefined, buffers: ArrayBuffer[]): void;
}

/** Each request is sent until it is answered, and the server acts on it once. */
function connect(model: Model, signal: AbortSignal): Ask {
  const waiting = new Map<string | undefined, (reply: Reply) => void>();
  const receive = (reply: Reply, buffers: DataView[]) => waiting.get(reply.id)?.(withArrays(reply, buffers) as Reply);
  model.on("msg:custom", receive);
  signal.addEventListener("abort", () => model.off("msg:custom", receive));
  return async (request, upload) => {
    const id = Math.random().toString(36); // a notebook may show one widget twice, and both hear every reply
    const answered = new Promise<Reply>((resolve) => waiting.set(id, resolve));
    let reply: Reply | undefined;
    for (const ms of TRIES) {
      if (reply || signal.aborted) break;
      model.send({ id, ...request }, undefined, upload ? [upload] : []);
      reply = await Promise.race([answered, pause(ms)]);
    }
    waiting.delete(id);
    return reply ?? { error: "The server does not answer. Reload the page: your run comes back." };
  };
}

/** Solara gives up on a lost server after a few tries. */
async function reloadIfBack(): Promise<void> {
  const host = window as { solara?: { debug?: { connectionStatus?: string } } };
  const isLost = () => (host.solara?.debug?.connectionStatus ?? "connected") !== "connected";
  if (!isLost()) return;
  const answer = await fetch(new URL("readyz", location.href), { cache: "no-store" }).catch(() => null);
  if (!answer?.ok || !isLost()) return;
  location.reload();
  await new Promise(() => {}); // another reload would cut this one short
}

/** Its neighbours on the page share the selection. */
function onePanel(live: Live, root: HTMLElement, name: string): Part[] {
  const parts = [name === "person" ? inspector(live) : cardOf(live, name), ...(KEYED.has(name) ? [legend(live)] : [])];
  root.classList.add("vs-alone");
  root.append(...parts.map((part) => part.element));
  live.view = "full";
  live.onSelect = (detail) => window.dispatchEvent(new CustomEvent("viralsir-select", { detail }));
  const follow = ({ detail }: CustomEventInit) => detail === live.selected || live.select(detail);
  window.addEventListener("viralsir-select", follow, { signal: live.signal });
  return parts;
}

// anywidget gives up on a module that takes over two seconds to load, and leaves the page blank.
setTimeout(() => document.querySelector(".vs-served:not(:has(.vs-root))") && location.reload(), 10000);

function render({ model, el }: { model: Model; el: HTMLElement }) {
  const [closing, panel, ownsWindow] = [new AbortController(), model.get("panel"), model.get("fills_window")];
  const [live, root] = [new Live(connect(model, closing.signal), closing.signal), makeRoot(ownsWindow)];
  const parts = panel ? onePanel(live, root, panel) : dashboard(live, root, ownsWindow);
  el.append(root);
  if (ownsWindow) {
    document.documentElement.lang = "en";
    document.querySelector("meta[name=viewport]")?.setAttribute("content", "width=device-width, initial-scale=1");
    live.every(2000, oneAtATime(reloadIfBack));
  }
  if (panel) model.on("change:version", () => live.signal.aborted || live.catchUp());
  showWhen(panel ? live.catchUp() : remember(live, model.get("storage"), ownsWindow), live, root, parts);
  return () => closing.abort();
}

export default { render };
