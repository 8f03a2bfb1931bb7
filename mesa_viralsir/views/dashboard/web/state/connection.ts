// Requests to the session. Each is sent until it is answered, and the server acts on it once.
import { withArrays } from "../../../replay/web/data/wire";
import type { Ask, Reply } from "./protocol";

const PATIENCE = 60000; // ms
const RESEND = [1500, 4000]; // ms before the second try, and between later ones

/** As much of anywidget's model as we use. */
export interface Model {
  get(name: "panels"): string[];
  get(name: "fills_window"): boolean;
  get(name: "storage"): string;
  on(event: string, listener: (reply: Reply, buffers: DataView[]) => void): void;
  off(event: string, listener: (reply: Reply, buffers: DataView[]) => void): void;
  send(content: object, callbacks: undefined, buffers: ArrayBuffer[]): void;
}

export function connect(model: Model, signal: AbortSignal): Ask {
  // A notebook may show one widget twice, and both views hear every reply.
  const prefix = Math.random().toString(36).slice(2);
  const waiting = new Map<string | undefined, (reply: Reply) => void>();
  let sent = 0;
  const receive = (reply: Reply, buffers: DataView[]) => waiting.get(reply.id)?.(withArrays(reply, buffers) as Reply);
  model.on("msg:custom", receive);
  signal.addEventListener("abort", () => model.off("msg:custom", receive));
  return (request, upload) =>
    new Promise((resolve) => {
      const id = `${prefix}-${++sent}`;
      const settle = (reply: Reply) => {
        clearTimeout(timer);
        clearTimeout(again);
        waiting.delete(id);
        resolve(reply);
      };
      const timer = setTimeout(settle, PATIENCE, {
        error: "The server does not answer. Reload the page: your run comes back.",
      });
      waiting.set(id, settle);
      let again = 0;
      const send = (pause: number) => {
        if (signal.aborted) return;
        again = window.setTimeout(send, pause, RESEND[1]);
        model.send({ id, ...request }, undefined, upload ? [upload] : []);
      };
      send(RESEND[0]);
    });
}

/** Wraps `task` so that one call is under way at a time, and those made meanwhile become one more. */
export function oneAtATime(task: () => Promise<void>): () => Promise<void> {
  let [busy, again] = [false, false];
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    try {
      while (again) {
        again = false;
        await task();
      }
    } finally {
      busy = false;
    }
  };
}

/** Solara gives up on a lost server after a few tries. This reloads the page whenever it is back. */
export function reloadWhenBack(signal: AbortSignal): void {
  const host = window as { solara?: { debug?: { connectionStatus?: string } } };
  const timer = setInterval(async () => {
    const isLost = () => (host.solara?.debug?.connectionStatus ?? "connected") !== "connected";
    if (!isLost()) return;
    const answer = await fetch(new URL("readyz", location.href), { cache: "no-store" }).catch(() => null);
    if (answer?.ok && isLost()) {
      clearInterval(timer);
      location.reload();
    }
  }, 2000);
  signal.addEventListener("abort", () => clearInterval(timer));
}
