// Opening a tab on what its address names, or else on what it had before; and remembering that.
import { beginGuess } from "../../../replay/web/panels/sketch";
import type { Live } from "./live";
import { type Address, readAddress, readSaved, type Saved, savedText, stored } from "./saved";

const SAVE_EVERY = 500; // ms

const randomWord = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** Takes it out of the address bar: a reload must not undo later work, nor a projector show the key. */
function takeAddress(): Address {
  const address = readAddress(location.hash);
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  return address;
}

async function follow(live: Live, { scenario, twin, chapter, view, predict, teacher }: Address): Promise<void> {
  live.showsClass = live.teaches && (!!teacher || (live.showsClass && !scenario && !chapter && !view));
  if (scenario || chapter) {
    if ((await live.replace("open", { link: scenario, twin, chapter })).error) return;
  } else if (view && live.chapter) await live.tour.open();
  live.view = view ?? live.view;
  if (predict) beginGuess(live);
  live.changed();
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
  const { twin, chapter, seenUntil, day, guess, undoable } = saved;
  if ((await live.sync("open", { link, twin, chapter, day: Math.max(day, seenUntil) })).error) return false;
  if (live.chapter) live.tour.arrive();
  live.goTo(Math.min(day, live.last));
  const people = (ids: string[]) => ids.map((id) => live.run.ids.indexOf(id)).filter((person) => person >= 0);
  Object.assign(live, { guess, undoable, selected: people([saved.selected])[0] ?? null, pinned: people(saved.pinned) });
  if (saved.hasFutures && live.pupil.phase !== "guess") live.tour.runFutures();
  return true;
}

/**
 * A tab has its own state, which a reload brings back. A new tab takes that of the last one used, or
 * else opens on any `home`. In a notebook, the address is not ours and the kernel keeps the run.
 */
export async function remember(live: Live, name: string, ownsWindow: boolean, home?: Address): Promise<void> {
  const { pupil, tour, signal } = live;
  const own = readSaved(stored("sessionStorage", name));
  const address = ownsWindow ? takeAddress() : readAddress("");
  // A class knows a browser by this, so that a second tab is no second student.
  const tab = own.tab || stored("localStorage", `${name} tab`) || randomWord();
  let key = "";
  const greet = async (tried: string) => {
    const reply = await live.sync("hello", { tab, key: tried });
    [live.teaches, key] = [!!reply.teaches, reply.teaches || reply.error ? tried : ""];
    if (tried && !key)
      live.say("That teacher's address is from another lesson. Open the one that the server has printed.", "note");
    return reply;
  };
  const { error, origin = "", lesson = null, ...hello } = await greet(address.teacher || own.key);
  if (error) return;
  const saved = own.run || !ownsWindow ? own : readSaved(stored("localStorage", `${name} ${origin}`));
  const { view, speed, arrangement, kept, run } = saved;
  Object.assign(tour, { contents: hello.tour ?? [], progress: new Map(saved.progress), latest: saved.latestChapter });
  if (live.chapter) tour.arrive();
  Object.assign(live, { view, speed, arrangement, kept, showsClass: own.showsClass });
  if (!live.teaches) Object.assign(pupil, { given: lesson, opened: saved.lesson });

  const [isAddressed, isOurs] = [!!(address.scenario || address.chapter), saved.origin === origin];
  const opensOnTour = hello.opens_on_tour && !address.view;
  const startAfresh = () => {
    tour.progress.clear();
    return home ? follow(live, home) : tour.open(opensOnTour ? tour.contents[0].name : "");
  };
  const isBack = run && ownsWindow && isOurs && !isAddressed && (await goBack(live, saved, run.link));
  if (isBack) {
    if (saved !== own && !lesson) live.say("This is where you left off.", "done", ["Start afresh", startAfresh]);
  } else if (ownsWindow || !run) {
    if (run && run.infectious.length > 1 && !saved.chapter) {
      live.keep(run);
      if (!isOurs) live.say("The page now has another scenario. Your last run is under Compare.", "note");
    }
    if (!isAddressed && pupil.given) await pupil.openTask();
    else if (!isAddressed && !run && (home || (opensOnTour && !live.chapter))) await startAfresh();
  } else if (run.link === live.link) {
    live.guess = saved.guess;
    live.goTo(saved.day);
  }
  await follow(live, address);
  // A link is followed, and the class's task can be opened from there.
  if (isAddressed && pupil.given?.phase === "reveal") pupil.opened = pupil.given.name;
  if (!isBack) live.undoable = []; // nobody has seen what was there before
  live.finishKept();
  if (hello.in_class) {
    live.every(1000, pupil.exchange);
    pupil.exchange();
  }

  let [last, hasWarned] = ["", false];
  const save = () => {
    const state = { ...stateOf(live), origin, tab, key };
    if (last === savedText(state)) return;
    last = savedText(state);
    const kept = [stored("sessionStorage", name, last)];
    // The teacher's key goes with the tab, or the next to use this computer would have it.
    if (ownsWindow) kept.push(stored("localStorage", `${name} ${origin}`, savedText({ ...state, key: "" })));
    if (ownsWindow) stored("localStorage", `${name} tab`, tab);
    if (hasWarned || kept.every(Boolean)) return;
    live.say("This browser lets the page store nothing, so a reload may lose the run.", "note");
    hasWarned = true;
  };
  live.every(SAVE_EVERY, save);
  window.addEventListener("pagehide", save, { signal });
  const onAddress = async () => {
    const next = takeAddress();
    if (next.teacher) await greet(next.teacher);
    await follow(live, next);
  };
  if (ownsWindow) window.addEventListener("hashchange", onAddress, { signal });
}
