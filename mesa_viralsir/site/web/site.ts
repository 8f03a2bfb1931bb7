// The page that needs no server: the dashboard, answered by Python in a worker, and an editor.

import { askFirst } from "../../views/dashboard/web/controls/elements";
import { hashOf } from "../../views/dashboard/web/controls/menus";
import { dashboard, showWhen } from "../../views/dashboard/web/dashboard";
import { Live } from "../../views/dashboard/web/state/live";
import { remember } from "../../views/dashboard/web/state/memory";
import type { Request } from "../../views/dashboard/web/state/protocol";
import { readAddress } from "../../views/dashboard/web/state/saved";
import { button, download, h, setShown } from "../../views/replay/web/drawing/dom";
import { makeRoot } from "../../views/replay/web/page/shell";
import { Backend, type SiteReply } from "./backend";
import { Texts } from "./drafts";
import { Editor } from "./editor";
import "./style.css";

const SHARE_DONE = { unpacked: 50, python: 65, ready: 100 };
const REOPEN = "open_without_code";
const WARNING =
  "What you are opening holds this Python. It would run in this tab alone, and could reach no network and none of your files.";

// The page can save its own file again, with a home to open on: the end of a link, and its code.
// That is percent-encoded, so that no text in it can end its element.
const pristine = document.documentElement.cloneNode(true) as HTMLElement;
const homeSlot = pristine.querySelector("#home") as HTMLElement;
const homeText = homeSlot.textContent ?? "";
const home: { hash: string; code: string[] } | null = JSON.parse(decodeURIComponent(homeText || "null"));
// Files on one disk may share their storage, and a copy may be saved over its original.
const fingerprint = Array.from(homeText).reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) >>> 0, 0);
const storage = `viralsir ${location.pathname} ${fingerprint}`;
const [backend, agreed] = [new Backend(), new Texts(`${storage} agreed`)];
const address = home ? readAddress(home.hash) : undefined;
const live = new Live(ask);
const editor = new Editor(live, new Texts(`${storage} typed`));
let isRecovering = false;

/** Code that the reader did not type runs only once they have seen it and agreed. */
const askToRun = (code: string) =>
  askFirst("Run this code?", [h("p", {}, WARNING), h("pre", { tabindex: 0 }, code)], "Do not run it", "Run this code");

async function ask(request: Request, upload?: ArrayBuffer): Promise<SiteReply> {
  // A new worker has none of the runs that the page knows, until one is opened again.
  if (isRecovering) return request.type === REOPEN ? backend.ask({ ...request, known: [] }) : { error: "Stopped." };
  const given = (request.arguments ?? {}) as Record<string, string>;
  if (request.type === "open" && address?.scenario && !(given.link || given.preset || given.chapter))
    return ask({ ...request, arguments: { link: address.scenario, twin: address.twin } });
  const reply = await backend.ask(request, upload);
  if (request.type === "run" && !reply.error) agreed.add(given.text);
  const code = reply.asks_to_run;
  if (code !== undefined && request.type !== "kept" && (await askToRun(code))) {
    agreed.add(code);
    await backend.ask({ type: "agree", arguments: { texts: [code] } });
    return ask(request, upload);
  }
  editor.hear(reply, request.type);
  return reply;
}

/** Nothing can interrupt a worker, so it is replaced. No code runs in the new one without asking. */
async function stop(why: string): Promise<void> {
  if (isRecovering) return;
  isRecovering = true;
  live.play(false);
  agreed.all = [];
  agreed.store([]);
  setShown(restarting, true);
  await backend.start().catch(cannotStart);
  const reply = await live.sync(REOPEN, { link: live.link });
  isRecovering = false;
  setShown(restarting, false);
  editor.hear(reply, REOPEN);
  if (reply.error) return;
  live.tour.arrive();
  live.say(`${why} This is the town without any code from the editor, where your text is as you left it.`, "note");
}

function cannotStart({ message }: Error): Promise<never> {
  const advice = "The file may be cut short, or this browser too old. It needs a recent Chrome, Edge or Firefox.";
  loading.querySelector("p")?.replaceChildren(`The simulator could not start. ${advice}`, h("pre", {}, message));
  loading.hidden = false;
  return new Promise(() => {});
}

const loading = document.getElementById("loading") as HTMLElement;
const stopButton = button("Stop", () => stop("It is stopped."));
const slow = h(".root.busy", { hidden: true, role: "status" }, "Python is still working. ", stopButton);
const restarting = h(".root.busy", { hidden: true, role: "status" }, "Starting Python again…");

async function start(): Promise<void> {
  backend.onProgress = (stage) => loading.style.setProperty("--arrived", `${SHARE_DONE[stage]}%`);
  backend.onSlow = (isSlow) => {
    if (slow.hidden === isSlow) agreed.store(isSlow ? [] : agreed.all); // or a reload would meet the same endless loop
    setShown(slow, isSlow);
  };
  backend.onFailure = (cause) => stop(`Python failed, and was started again: ${cause}.`);
  await backend.start().catch(cannotStart);
  // Whoever can send this file can make it run anything, so its own code needs no asking.
  agreed.add(...(home?.code ?? []));
  await backend.ask({ type: "agree", arguments: { texts: agreed.all } });

  const save = () => {
    homeSlot.textContent = encodeURIComponent(
      JSON.stringify({ hash: hashOf(live), code: editor.code.filter(Boolean) }),
    );
    download("playable-copy.html", `<!doctype html>\n${pristine.outerHTML}`);
  };
  const share = [
    button("Save a playable copy", save, { title: "This whole simulator, opening on this scenario and code" }),
    button("Download the licences", () =>
      download("licences.txt", pristine.querySelector("#licences")?.textContent ?? ""),
    ),
  ];
  const root = makeRoot(true);
  const parts = [...dashboard(live, root, true, [editor.opener], share), editor];
  document.body.append(editor.element, root, slow, restarting);
  await showWhen(remember(live, storage, true, address), live, root, parts);
  loading.hidden = true;
}

start();
