// What a tab remembers, and what its address can say. Both are read as data that may be anything.
import type { Guess } from "../../../replay/web/data/guess";
import { SPEEDS, type View } from "../../../replay/web/data/stage";
import type { Kept } from "../../../replay/web/data/types";

export const MOST_KEPT = 6;
export const MOST_UNDONE = 30;
export const MOST_TRIES = 5;
const FORMAT = 1;
const LONGEST = 1_000_000; // characters in all
const MOST_DAYS = 1096;

export interface Undoable {
  link: string;
  twin: string;
  day: number;
  chapter: string;
}

/** How far a reader has come in one chapter. */
export interface Progress {
  choice: number; // counted from 1
  isClosed: boolean; // whether it is too late to change it
  lowestCost: number | null; // of the plans that have met a challenge
  tries: number[][]; // a setting, and its futures' mean infections and days apart
}

export const blankProgress = (): Progress => ({ choice: 0, isClosed: false, lowestCost: null, tries: [] });

export interface Saved {
  origin: string; // stands for the server's own scenario
  tab: string;
  key: string; // the teacher's
  lesson: string;
  chapter: string;
  latestChapter: string;
  progress: [chapter: string, Progress][];
  hasFutures: boolean;
  seenUntil: number;
  selected: string; // a person's id
  pinned: string[];
  undoable: Undoable[];
  showsClass: boolean;
  run: Kept | null;
  twin: string;
  day: number;
  view: View;
  speed: number;
  arrangement: string;
  kept: Kept[];
  guess: Guess | null;
}

const fields = (value: unknown) => (value && typeof value === "object" ? value : {}) as Record<string, unknown>;
const list = (value: unknown, most: number): unknown[] => (Array.isArray(value) ? value.slice(0, most) : []);
const text = (value: unknown, most = 200) => (typeof value === "string" ? value.slice(0, most) : "");
const count = (value: unknown, most = 1e5) => (typeof value === "number" && value >= 0 ? Math.min(value, most) : 0);
const dayOf = (value: unknown) => Math.floor(count(value, MOST_DAYS));

function readKept(value: unknown): Kept[] {
  const { title, link, infectious, day, automatic, isWhole } = fields(value);
  if (!text(link)) return [];
  const curve = list(infectious, MOST_DAYS).map((one) => count(one));
  const left = Math.floor(count(day ?? curve.length - 1, MOST_DAYS));
  const flags = { automatic: automatic === true, isWhole: isWhole === true };
  return [{ title: text(title), link: text(link, LONGEST), infectious: curve, day: left, ...flags }];
}

function readGuess(value: unknown): Guess | null {
  const { values, top, closed, revealed } = fields(value);
  const drawn = list(values, MOST_DAYS).map((one) => (one === null ? null : count(one)));
  const flags = { closed: closed === true || revealed === true, revealed: revealed === true };
  return drawn.length > 1 && count(top) ? { values: drawn, top: count(top), ...flags } : null;
}

function readProgress(pair: unknown): [string, Progress] {
  const [name, value] = list(pair, 2);
  const { choice, isClosed, lowestCost, tries } = fields(value);
  return [
    text(name),
    {
      choice: Math.floor(count(choice, 9)),
      isClosed: isClosed === true,
      lowestCost: typeof lowestCost === "number" ? count(lowestCost, 1e15) : null,
      tries: list(tries, MOST_TRIES).map((row) => [0, 1, 2].map((at) => count(list(row, 3)[at], 1e15))),
    },
  ];
}

function readUndoable(value: unknown): Undoable {
  const { link, twin, day, chapter } = fields(value);
  return { link: text(link, LONGEST), twin: text(twin, LONGEST), day: dayOf(day), chapter: text(chapter) };
}

export function readSaved(stored: string | null): Saved {
  let data: Record<string, unknown> = {};
  try {
    if (stored && stored.length <= LONGEST) data = fields(JSON.parse(stored));
  } catch {
    // The page starts afresh.
  }
  if (data.format !== FORMAT) data = {};
  return {
    origin: text(data.origin),
    tab: text(data.tab),
    key: text(data.key),
    lesson: text(data.lesson),
    chapter: text(data.chapter),
    latestChapter: text(data.latestChapter),
    progress: list(data.progress, 41).map(readProgress),
    hasFutures: data.hasFutures === true,
    seenUntil: dayOf(data.seenUntil),
    selected: text(data.selected),
    pinned: list(data.pinned, 5).map((one) => text(one)),
    undoable: list(data.undoable, MOST_UNDONE).map(readUndoable),
    showsClass: data.showsClass === true,
    run: readKept(data.run)[0] ?? null,
    twin: text(data.twin, LONGEST),
    day: dayOf(data.day),
    view: data.view === "full" ? "full" : "simple",
    speed: SPEEDS.find((speed) => speed === data.speed) ?? 10,
    arrangement: text(data.arrangement),
    kept: list(data.kept, MOST_KEPT).flatMap(readKept),
    guess: readGuess(data.guess),
  };
}

/** Where it would be too long, the oldest steps of Undo are left out. */
export function savedText(saved: Saved): string {
  const whole = JSON.stringify({ format: FORMAT, ...saved });
  const fits = whole.length <= LONGEST || !saved.undoable.length;
  return fits ? whole : savedText({ ...saved, undoable: saved.undoable.slice(1) });
}

export interface Address {
  scenario: string;
  twin: string;
  chapter: string;
  view?: View;
  predict: boolean;
  teacher: string;
}

/** A scenario's link opens the full view unless it says otherwise, as links from 1.0 always did. */
export function readAddress(hash: string): Address {
  const parts = new URLSearchParams(hash.replace(/^#/, ""));
  const names = ["scenario", "twin", "chapter", "view", "teacher"];
  const [scenario, twin, chapter, view, teacher] = names.map((name) => parts.get(name) ?? "");
  const shown = view === "simple" || view === "predict" ? "simple" : view === "full" || scenario ? "full" : undefined;
  return { scenario, twin, chapter, view: chapter ? "simple" : shown, predict: view === "predict", teacher };
}

export function addressHash(scenario: string, twin: string, view: View | "predict"): string {
  return `#${new URLSearchParams({ scenario, ...(twin && { twin }), view })}`;
}
