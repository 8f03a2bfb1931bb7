// Small runs, made by hand.
import { Run } from "../../../../mesa_viralsir/views/replay/web/data/run";
import type { Cast, Compartment, Days } from "../../../../mesa_viralsir/views/replay/web/data/types";

export const [S, I, H, R] = [0, 1, 2, 3];
export const MOVED = 4; // added to a compartment, for the second value of the one trait
export type Jump = [time: number, person: number, subgroup: number, load?: number, infector?: number];

const compartment = (name: string, facts: Partial<Compartment> = {}): Compartment => ({
  name,
  label: name,
  colour: "#000000",
  alive: true,
  infected: false,
  isolated: false,
  at_large: false,
  on_course: false,
  ...facts,
});

export const cast: Cast = {
  title: "A run",
  seed: "1",
  days: 30,
  population: 4,
  compartments: [
    compartment("S"),
    compartment("I1", { infected: true, at_large: true }),
    compartment("H1", { infected: true, isolated: true }),
    compartment("R"),
  ],
  ct_scale: null,
  symptomatic: new Uint8Array(),
  quarantined: Uint8Array.of(0, 0, 0, 0, 1, 1, 1, 1),
  infectious: [[0, null, Uint8Array.of(0, 1, 0, 0, 0, 1, 0, 0)]],
  counts_infectious: false,
  hospital: null,
  test_limits: [],
  only_the_isolated_die: false,
  cases_can_arrive_until: 0,
  groupings: [{ name: "place", values: ["town", "port"], by_subgroup: Int32Array.of(0, 0, 0, 0, 1, 1, 1, 1) }],
  layers: [],
  grouped_by: 0,
};

export function daysOf(number: number, after: number, last: number, jumps: Jump[] = [], keys = [10, 11, 12, 13]): Days {
  const [days, newcomers] = [Array.from({ length: last - after }, (_, at) => after + 1 + at), after < 0 ? keys : []];
  return {
    number,
    after,
    last,
    cast: after < 0 ? cast : null,
    ids: newcomers.map(String),
    keys: Float64Array.from(newcomers),
    first_subgroups: Int32Array.from(newcomers, (_, at) => (at < cast.population ? S : -1)),
    log: {
      time: Float64Array.from(jumps, (one) => one[0]),
      person: Int32Array.from(jumps, (one) => one[1]),
      entered: Int32Array.from(jumps, (one) => one[2]),
      load: Float64Array.from(jumps, (one) => one[3] ?? 0),
      infector: Int32Array.from(jumps, (one) => one[4] ?? -1),
    },
    spells: { time: new Float64Array(), end: new Float64Array(), person: new Int32Array(), reason: new Int32Array() },
    columns: ["day", "I1"],
    series: Float64Array.from([...days, ...days.map(() => 1)]),
    places: [],
  };
}

export function runOf(jumps: Jump[], keys?: number[], number = 1): Run {
  const run = new Run(number, cast);
  run.add(daysOf(number, -1, 10, jumps, keys));
  return run;
}
