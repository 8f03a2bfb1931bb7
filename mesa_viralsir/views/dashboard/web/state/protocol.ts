// What the session answers: see live/viewer.py, live/session.py and scenario/controls.py.
import type {
  Band,
  Curves,
  Days,
  Intervention,
  R0,
  Reproduction,
  Sentence,
  Step,
  Story,
  TestTaken,
} from "../../../replay/web/data/types";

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
  twin: string;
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
  chapter: (Pick<Chapter, "question" | "choices" | "answer"> & { figures: Record<string, number> }) | null;
  phase: Phase;
  has_work: boolean;
  earlier: { number: number; title: string; begun: number }[];
  played: number;
  fates: Partial<Record<Fate, number>>; // of all the runs, of which only the latest are drawn
  runs: { infectious: Int32Array; fate: Fate }[];
  choices: number[];
  sketches: Float32Array[];
  others: Int32Array[];
  repeats: number;
  addresses: string[];
  address: string;
  code: string[];
}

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
  rules: { name: string; moves: string; how: string[] }[];
  people: {
    run: number;
    index: number;
    course: Step[];
    story: Story;
    tests: TestTaken[];
    why?: Sentence[];
    day: number;
  }[];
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
