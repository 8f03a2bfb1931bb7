// What a tab remembers, and what its address can say. Both are read as data that may be anything.
import type { Guess } from "../../../replay/web/data/guess";
import { SPEEDS, type View } from "../../../replay/web/data/stage";
import type { Kept } from "../../../replay/web/data/types";

export const [MOST_KEPT, MOST_UNDONE, MOST_TRIES] = [6, 30, 5];
const FORMAT = 1;
const LONGEST = 1_000_000; // characters in all
const MOST_DAYS = 1096;

type Reader<Value> = (value: unknown) => Value;
const link = (value: unknown) => (typeof value === "string" ? value : "");
const text = (value: unknown) => link(value).slice(0, 200);
const flag = (value: unknown) => value === true;
const amount = (value: unknown) => (typeof value === "number" && value >= 0 ? Math.min(value, 1e15) : 0);
const count = (value: unknown) => Math.min(amount(value), 1e5);
const day = (value: unknown) => Math.floor(Math.min(amount(value), MOST_DAYS));
const optional = (value: unknown) => (typeof value === "number" ? amount(value) : null);

function listOf<Value>(read: Reader<Value>, most: number): Reader<Value[]> {
  return (value) => (Array.isArray(value) ? value.slice(0, most).map(read) : []);
}

function fieldsOf<Shape>(readers: { [Name in keyof Shape]: Reader<Shape[Name]> }): Reader<Shape> {
  const entries = Object.entries<Reader<unknown>>(readers);
  return (value) => Object.fromEntries(entries.map(([name, read]) => [name, read(Object(value)[name])])) as Shape;
}

function readKept(value: unknown): Kept | null {
  const readers = { title: text, link, infectious: listOf(count, MOST_DAYS), automatic: flag, isWhole: flag };
  const kept = fieldsOf(readers)(value);
  return kept.link ? { ...kept, day: day(Object(value).day ?? kept.infectious.length - 1) } : null;
}

function readGuess(value: unknown): Guess | null {
  const guess = fieldsOf({ values: listOf(optional, MOST_DAYS), top: count, closed: flag, revealed: flag })(value);
  return guess.values.length > 1 && guess.top ? { ...guess, closed: guess.closed || guess.revealed } : null;
}

/** How far a reader has come in one chapter. */
export const readProgress = fieldsOf({
  choice: (value) => Math.floor(count(value)), // counted from 1
  isClosed: flag, // whether it is too late to change it
  lowestCost: optional, // of the plans that have met a challenge
  tries: listOf(listOf(amount, 3), MOST_TRIES), // a setting, and its futures' mean infections and days apart
});

const readState = fieldsOf({
  origin: text, // stands for the server's own scenario
  tab: text,
  key: text, // the teacher's
  lesson: text,
  chapter: text,
  latestChapter: text,
  progress: listOf((pair): [string, Progress] => [text(Object(pair)[0]), readProgress(Object(pair)[1])], 41),
  hasFutures: flag,
  seenUntil: day,
  selected: text, // a person's id
  pinned: listOf(text, 5),
  undoable: listOf(fieldsOf({ link, twin: link, day, chapter: text }), MOST_UNDONE),
  showsClass: flag,
  run: readKept,
  twin: link,
  day,
  view: (value): View => (value === "full" ? "full" : "simple"),
  speed: (value) => SPEEDS.find((speed) => speed === value) ?? 10,
  arrangement: text,
  kept: (value) => listOf(readKept, MOST_KEPT)(value).filter((one) => one !== null),
  guess: readGuess,
});

export type Progress = ReturnType<typeof readProgress>;
export type Saved = ReturnType<typeof readState>;

export function readSaved(stored: string | null): Saved {
  try {
    const data = stored && stored.length <= LONGEST && JSON.parse(stored);
    return readState(data.format === FORMAT && data);
  } catch {
    return readState({});
  }
}

/** Where it would be too long, the oldest steps of Undo are left out. */
export function savedText(saved: Saved): string {
  const whole = JSON.stringify({ format: FORMAT, ...saved });
  const fits = whole.length <= LONGEST || !saved.undoable.length;
  return fits ? whole : savedText({ ...saved, undoable: saved.undoable.slice(1) });
}

/** Reads what the browser has stored under `name`, after storing any `text`. A browser may refuse both. */
export function stored(place: "localStorage" | "sessionStorage", name: string, text?: string): string | null {
  try {
    if (text !== undefined) window[place].setItem(name, text);
    return text ?? window[place].getItem(name);
  } catch {
    return null;
  }
}

export type Address = ReturnType<typeof readAddress>;

/** A scenario's link opens the full view unless it says otherwise, as links from 1.0 always did. */
export function readAddress(hash: string) {
  const parts = Object.fromEntries(new URLSearchParams(hash.replace(/^#/, "")));
  const { scenario = "", twin = "", chapter = "", teacher = "", view: named } = parts;
  const isSimple = chapter || named === "simple" || named === "predict";
  const view: View | undefined = isSimple ? "simple" : named === "full" || scenario ? "full" : undefined;
  return { scenario, twin, chapter, view, predict: named === "predict", teacher };
}

export const addressHash = (scenario: string, twin: string, view: View | "predict"): string =>
  `#${new URLSearchParams({ scenario, ...(twin && { twin }), view })}`;
