// Opening a tab on what its address names, or else on what it had before; and remembering that.
import { beginGuess } from "../../../replay/web/panels/sketch";
import type { Live } from "./live";
import { type Address, readAddress, readSaved, type Saved, savedText } from "./saved";

const SAVE_EVERY = 500; // ms

function randomWord(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Takes it out of the address bar: a reload must not undo later work, nor a projector show the key. */
function takeAddress(): Address {
  const address = readAddress(location.hash);
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  return address;
}

function stored(storage: () => Storage, name: string): string | null {
  try {
    return storage().getItem(name);
  } catch {
    return null; // saving says so
  }
}

function stateOf(live: Live): Omit<Saved, "origin" | "tab" | "key"> {
  const { twinLink: twin, day, view, speed, arrangement, kept, guess, undoable, showsClass, tour, run } = live;
  return {
    ...{ twin, day, view, speed, arrangement, kept, guess, undoable, showsClass },
    lesson: live.pupil.opened,
    chapter: live.chapter?.name ?? "",
    latestChapter: tour.latest,
    progress: [...tour.progress],
    hasFutures: tour.hasAllFutures || tour.isRunning,
    run: live.asKept(true),
    seenUntil: run.seenUntil,
    selected: run.ids[live.selected ?? -1] ?? "",
    pinned: live.pinned.map((person) => run.ids[person]),
  };
}

/** Opens the run that was saved, with all that went with it. Says whether it could. */
async function goBack(live: Live, saved: Saved, link: string): Promise<boolean> {
  const { twin, chapter, seenUntil, day } = saved;
  if ((await live.sync("open", { link, twin, chapter, day: Math.max(day, seenUntil) })).error) return false;
  if (live.chapter) live.tour.arrive();
  live.goTo(Math.min(day, live.last));
  const [selected = null, pinned] = [[saved.selected], saved.pinned].map((ids) =>
    ids.map((id) => live.run.ids.indexOf(id)).filter((person) => person >= 0),
  );
  Object.assign(live, { guess: saved.guess, undoable: saved.undoable, selected: selected?.[0] ?? null, pinned });
  if (saved.hasFutures && live.pupil.phase !== "guess") live.tour.runFutures();
  return true;
}

/**
 * A tab has its own state, which a reload brings back. A new tab takes that of the last one used.
 * `ownsWindow` is false in a notebook, where the address is not ours and the kernel keeps the run.
 * A new tab with no address opens on any `home`.
 */
export async function remember(
  live: Live,
  name: string,
  ownsWindow: boolean,
  signal: AbortSignal,
  home?: Address,
): Promise<void> {
  const own = readSaved(stored(() => sessionStorage, name));
  const address = ownsWindow ? takeAddress() : readAddress("");
  // A class knows a browser by this, so that a second tab is no second student.
  const tab = own.tab || stored(() => localStorage, `${name} tab`) || randomWord();
  let key = address.teacher || own.key;
  const greet = async () => {
    const reply = await live.sync("hello", { tab, key });
    live.teaches = !!reply.teaches;
    if (key && !reply.teaches && !reply.error) {
      live.say("That teacher's address is from another lesson. Open the one that the server has printed.", "note");
      key = "";
    }
    return reply;
  };
  const open = async ({ scenario, twin, chapter, view, predict, teacher }: Address) => {
    live.showsClass = live.teaches && (!!teacher || (live.showsClass && !scenario && !chapter && !view));
    if (scenario || chapter) {
      if ((await live.replace("open", { link: scenario, twin, chapter })).error) return;
    } else if (view && live.chapter) await live.tour.open();
    live.view = view ?? live.view;
    if (predict) beginGuess(live);
    live.changed();
  };

  const hello = await greet();
  if (hello.error) return;
  const lasting = `${name} ${hello.origin}`;
  const saved = own.run || !ownsWindow ? own : readSaved(stored(() => localStorage, lasting));
  const { view, speed, arrangement, kept, run, day, chapter } = saved;
  const { pupil, tour } = live;
  const isAddressed = !!(address.scenario || address.chapter);
  Object.assign(tour, { contents: hello.tour ?? [], progress: new Map(saved.progress), latest: saved.latestChapter });
  if (live.chapter) tour.arrive();
  Object.assign(live, { view, speed, arrangement, kept, showsClass: own.showsClass });
  if (!live.teaches) Object.assign(pupil, { given: hello.lesson ?? null, opened: saved.lesson });
  let isBack = false;
  if (run && ownsWindow) {
    const isOurs = saved.origin === hello.origin;
    isBack = isOurs && !isAddressed && (await goBack(live, saved, run.link));
    if (isBack && saved !== own && !hello.lesson)
      live.say("This is where you left off.", "done", ["Start afresh", () => startAfresh()]);
    if (!isBack && run.infectious.length > 1 && !chapter) {
      live.keep(run);
      if (!isOurs) live.say("The page now has another scenario. Your last run is under Compare.", "note");
    }
  } else if (run?.link === live.link) {
    live.guess = saved.guess;
    live.goTo(day);
  }
  async function startAfresh() {
    tour.progress.clear();
    if (home) await open(home);
    else await tour.open(hello.opens_on_tour && !address.view ? tour.contents[0].name : "");
  }
  if (!isBack && !isAddressed && (ownsWindow || !run)) {
    if (pupil.given) await pupil.openTask();
    else if (!run && (home || (hello.opens_on_tour && !address.view && !live.chapter))) await startAfresh();
  }
  await open(address);
  // A link is followed, and the class's task can be opened from there.
  if (isAddressed && pupil.given?.phase === "reveal") pupil.opened = pupil.given.name;
  if (!isBack) live.undoable = []; // nobody has seen what was there before
  live.extras.finishKept();
  if (hello.in_class) pupil.attend(signal);

  let [last, warned] = ["", false];
  const save = () => {
    const state = { ...stateOf(live), origin: hello.origin ?? "", tab };
    const text = savedText({ ...state, key });
    if (text === last) return;
    last = text;
    try {
      sessionStorage.setItem(name, text);
      if (!ownsWindow) return;
      // The teacher's key goes with the tab, or the next to use this computer would have it.
      localStorage.setItem(lasting, savedText({ ...state, key: "" }));
      localStorage.setItem(`${name} tab`, tab);
    } catch {
      if (!warned) live.say("This browser lets the page store nothing, so a reload may lose the run.", "note");
      warned = true;
    }
  };
  const timer = setInterval(save, SAVE_EVERY);
  signal.addEventListener("abort", () => clearInterval(timer));
  window.addEventListener("pagehide", save, { signal });
  const follow = async () => {
    const next = takeAddress();
    key = next.teacher || key;
    if (next.teacher) await greet();
    await open(next);
  };
  if (ownsWindow) window.addEventListener("hashchange", follow, { signal });
}
