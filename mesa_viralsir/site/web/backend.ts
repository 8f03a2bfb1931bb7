// The page's side of the worker: requests and their replies, and stopping one that never ends.
import type { Reply, Request, Rule } from "../../views/dashboard/web/state/protocol";
import { bytesOf, withArrays } from "../../views/replay/web/data/wire";
import { scriptUrl } from "./python";
import type { FromWorker, ToWorker } from "./worker";

/** What browser.py adds to the replies of a server. */
export type SiteReply = Reply &
  Partial<{
    code: string[]; // of the run on show and any twin, or ""
    code_changes: Rule[] | null;
    asks_to_run: string;
    line: number;
    printed: string;
    verdict: { is_right: boolean; remark: string } | null;
    starters: Starter[];
  }>;

export interface Starter {
  name: string;
  title: string;
  text: string;
  code: string;
  praise?: string; // an exercise's
}

export type Progress = "unpacked" | "python" | "ready";
const LONG = 2500; // ms for one reply, after which it may be an endless loop
const textsOf = (selector: string) => Array.from(document.querySelectorAll(selector), (one) => one.textContent ?? "");

export class Backend {
  onProgress = (_stage: Progress) => {};
  onSlow = (_isSlow: boolean) => {};
  onFailure = (_cause: string) => {}; // Python has failed as a whole, and answers no more
  private worker: Worker | null = null;
  private waiting: ((reply: SiteReply) => void)[] = []; // the worker answers in order
  private timer = 0;

  /** Ends any worker that there is, and resolves once a new one is ready. */
  start(): Promise<void> {
    this.worker?.terminate();
    this.worker = null;
    for (const settle of this.waiting.splice(0)) settle({ error: "Stopped." });
    this.keepTime();
    const worker = new Worker(scriptUrl(bytesOf(textsOf("#worker")[0])));
    worker.postMessage({ pieces: textsOf("script.runtime") } satisfies ToWorker);
    return new Promise((resolve, reject) => {
      const fail = (cause: string) => (this.worker === worker ? this.onFailure(cause) : reject(new Error(cause)));
      worker.onerror = ({ message }) => fail(message ?? "The worker did not start.");
      worker.onmessage = ({ data }: MessageEvent<FromWorker>) => {
        if ("failure" in data) return fail(data.failure);
        if ("reply" in data) {
          this.waiting.shift()?.(withArrays(JSON.parse(data.reply), data.buffers) as SiteReply);
          return this.keepTime();
        }
        this.onProgress(data.stage);
        if (data.stage !== "ready") return;
        this.worker = worker;
        resolve();
      };
    });
  }

  ask(request: Request, upload?: ArrayBuffer): Promise<SiteReply> {
    return new Promise((settle) => {
      if (!this.worker) return settle({ error: "Stopped." });
      if (this.waiting.push(settle) === 1) this.keepTime();
      this.worker.postMessage({ request: JSON.stringify(request), upload } satisfies ToWorker);
    });
  }

  private keepTime(): void {
    clearTimeout(this.timer);
    this.onSlow(false);
    if (this.waiting.length) this.timer = window.setTimeout(this.onSlow, LONG, true);
  }
}
