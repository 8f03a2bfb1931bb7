// Asking a session, and what it answers: see the folder live, and scenario/controls.py.
import type { Run } from "../../../replay/web/data/run";
import type { Band, Curves, Days, Intervention, R0, Reproduction } from "../../../replay/web/data/types";

export type Value = string | number | null;

export interface Control {
  name: string;
  label: string;
  help: string;
  unit: string;
  whole: boolean;
  optional: boolean;
  choices: string[];
  slider: [number, number] | null;
  step?: number;
  percent_of?: number; // a chapter's slider shows its value as a share of this
  value: Value;
}

/** A change or a behaviour. */
export interface Item {
  name: string;
  label: string;
  help: string;
  settings: Control[];
}

export interface Controls {
  now: Control[];
  is_classroom: boolean;
  has_own_people: boolean;
  load: "the paper's" | "realistic";
  timeline: { day: number; values: Record<string, Value> }[];
  start: Control[];
  course: Control[];
  changes: Item[];
  behaviours: Item[];
  offered: { name: string; label: string }[];
}

export type Condition = [figure: string, sign: "<" | "<=" | "=" | ">=" | ">", limit: string | number];

/** See tour/chapters.py. */
export interface Chapter {
  name: string;
  title: string;
  text: string;
  question: string;
  task: string;
  explanation: string;
  outcomes: { when: Condition[]; explanation: string }[];
  is_as_asked: boolean; // whether its controls stand as they did when it asked its question
  is_withheld?: boolean; // whether the teacher has yet to reveal its answer
  choices: string[];
  answer: number | null; // counted from 1, as guesses are
  draw: boolean;
  show: string[];
  controls: Control[];
  speed: number;
  follow: string;
  twin: boolean;
  futures: number;
  prices: Record<string, number>;
  within_beds: number;
}

export interface Future {
  infectious: Int32Array;
  severe: Int32Array | null;
  died_out: boolean;
  costs: Record<string, number>;
}

/** What the teacher has given the class. */
export interface Lesson {
  name: string;
  chapter: string;
  predict: boolean;
  phase: Phase;
  is_on_show: boolean;
  guess: HandedIn | null; // this tab's, as the server holds it
}

export type Phase = "guess" | "play" | "reveal";
export type HandedIn = number | (number | null)[];

export type Fate = "going" | "died out" | "outbreak";

export interface ClassPicture {
  title: string;
  round: number;
  chapter: (Chapter & { figures: Record<string, number> }) | null;
  phase: Phase;
  has_work: boolean;
  earlier: [number: number, title: string, begun: number][];
  played: number;
  fates: Partial<Record<Fate, number>>; // of all the runs, of which only the latest are drawn
  runs: { infectious: Int32Array; fate: Fate }[];
  choices: number[];
  sketches: Float32Array[];
  others: ClassPicture["runs"];
  repeats: number;
  addresses: string[];
  address: string;
  code: string[];
}

export type Rule = { name: string; moves: string; how: string[] };

export type Reply = Partial<{
  id: string;
  run: number;
  error: string;
  notes: string[];
  worlds: Days[];
  day: number;
  ended: boolean;
  interventions: Intervention[];
  controls: Controls;
  titles: string[];
  link: string;
  twin: string;
  law: string;
  origin: string;
  teaches: boolean;
  in_class: boolean;
  lesson: Lesson | null;
  tour: { name: string; title: string }[];
  opens_on_tour: boolean;
  chapter: Chapter | null;
  futures: Future[];
  infectious: Int32Array;
  rules: Rule[];
  people: (NonNullable<ReturnType<Run["told"]["get"]>> & { run: number; index: number })[];
  curves: Curves | R0 | null;
  band: Band | { why_not: string };
  waiting: boolean;
  reproduction: (Reproduction & { run: number })[];
  files: Record<string, string>;
  class: ClassPicture;
}>;

export interface Request {
  type: string;
  arguments?: object;
  known?: number[][];
}

export type Ask = (request: Request, upload?: ArrayBuffer) => Promise<Reply>;

export const NO_MEASURES = "no measures"; // as a twin, in place of a link

export const pause = (ms = 0) => new Promise<undefined>((resolve) => setTimeout(resolve, ms));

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
