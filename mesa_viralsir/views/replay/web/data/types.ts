// What Python sends: see cast.py, feed.py and interventions.py.

export interface Compartment {
  name: string;
  label: string;
  colour: string;
  infected: boolean;
  isolated: boolean;
  alive: boolean;
  at_large: boolean;
  on_course: boolean; // whether its loads run in straight lines, and not in steps
}

export interface Grouping {
  name: string;
  values: string[];
  by_subgroup?: Int32Array;
  by_person?: Int32Array;
}

export interface Layer {
  name: string;
  places: Float32Array | null; // null for a ring
  edges: Int32Array;
  ties: number;
}

export interface Cast {
  title: string;
  seed: string;
  days: number;
  population: number;
  compartments: Compartment[];
  ct_scale: [zero: number, perLog10: number] | null; // if loads follow a course
  quarantined: Uint8Array; // by subgroup
  symptomatic: Uint8Array; // likewise
  infectious: [from: number, until: number | null, bySubgroup: Uint8Array][];
  counts_infectious: boolean; // whether the series have a column for them, as they are no sum of compartments
  hospital: { beds: number; compartments: string[] } | null;
  test_limits: number[]; // the lowest load that each screening sees
  only_the_isolated_die: boolean;
  cases_can_arrive_until: number; // the day after which a run with no cases is over for good
  groupings: Grouping[];
  layers: Layer[];
  grouped_by: number | null;
}

export interface Days {
  number: number;
  cast: Cast | null;
  after: number;
  last: number;
  ids: string[];
  keys: Float64Array;
  first_subgroups: Int32Array;
  log: { time: Float64Array; load: Float64Array; person: Int32Array; infector: Int32Array; entered: Int32Array };
  spells: { time: Float64Array; end: Float64Array; person: Int32Array; reason: Int32Array };
  columns: string[];
  series: Float64Array; // one column after another
  places: [number, Float32Array][];
}

export interface Intervention {
  name: string;
  label: string;
  day: number;
  end: number | null;
  why_idle?: string; // why it can have no effect
  needs_tests?: boolean;
}

export type Point = [x: number, y: number];
export type Values = ArrayLike<number>;
export type Series = Record<string, Values>;
export type Step = [time: number, compartment: number, load: number];
export type TestTaken = [time: number, load: number, isPositive: boolean];
/** Texts, and people by their number. */
export type Sentence = (string | number)[];
export type Story = [time: number, sentence: Sentence][];
/** What Python has said of one person, up to `day`. */
export type Told = { story: Story; tests: TestTaken[]; course?: Step[]; why?: Sentence[]; day: number };
export type Reproduction = { values: Values; source: "rules" | "cases" };

/** All that the equations say where there is no scipy to solve them. */
export interface R0 {
  r0: number | string | null; // a dash where there is none, and null for infinity
  r0_explained: string[];
  caveat: string;
}

export interface Curves extends R0 {
  kinetic: Series;
  closure: Series | null;
  closure_is_exact: boolean;
  histogram: Float32Array;
  bins: number;
}

export interface Band {
  day: number;
  low: Float32Array;
  high: Float32Array;
  futures: number;
}

export interface Kept {
  title: string;
  link: string;
  infectious: number[];
  day: number; // on which it was left
  automatic: boolean;
  isWhole: boolean; // whether `infectious` goes on to the outbreak's end
}
