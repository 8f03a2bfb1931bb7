// Everything known about one run, so that any of its days can be drawn without asking again.
import { memory, sum } from "./tools";
import type { Cast, Compartment, Days, Grouping, Reproduction, Series, Step, Told } from "./types";

const REASONS = ["", "isolation", "quarantine"]; // the first is a release, and any other keeps nobody apart
const FULL_LOG10 = 12;

/** Something that is so of a person from `time` until `end`. */
export type Stretch = { person: number; time: number; end: number };
export type Case = Stretch & { number: number; parent?: Case; children: Case[] };
/** A stay in the subgroup `to`, which is a compartment with some traits. */
export type Move = Stretch & { from: number; to: number };
export type Spell = Stretch & { reason: string };

function endBy(time: number, stretch?: Stretch): void {
  if (stretch) stretch.end = Math.min(stretch.end, time);
}

export class Run {
  title: string;
  last = -1;
  seenUntil = 0; // the latest day that has been on show
  ids: string[] = [];
  keys: number[] = [];
  firstSubgroups: number[] = []; // -1 for those not yet born
  moves: Move[] = [];
  spells: Spell[] = [];
  cases: Case[] = []; // in order of infection
  casesOf: (Case[] | undefined)[] = [];
  series: Record<string, number[]> = Object.create(null);
  places: [number, Float32Array][] = []; // in Mesa's spaces, on the days that were seen
  bounds = { low: [Infinity, Infinity], high: [-Infinity, -Infinity] }; // of all those places
  told = new Map<number, Told>();
  reproduction: Reproduction | null = null;
  private jumps: (number[] | undefined)[] = []; // for each person: time, subgroup, load, time, …
  private latestMove: Move[] = []; // by person
  private latestSpell: Spell[] = []; // likewise
  private casesUntil: number[] = []; // how many there have been, for each day that had any
  private remember = memory();

  constructor(
    readonly number: number,
    readonly cast: Cast,
  ) {
    this.title = cast.title;
  }

  add({ after, last, ids, keys, first_subgroups, log, spells, columns, series, places }: Days): void {
    if (after !== this.last) return;
    this.last = last;
    this.ids = this.ids.concat(ids);
    this.keys = this.keys.concat([...keys]);
    this.firstSubgroups = this.firstSubgroups.concat([...first_subgroups]);
    const days = last - after;
    for (const [at, name] of columns.entries())
      this.series[name] = [...(this.series[name] ?? []), ...series.subarray(at * days, (at + 1) * days)];
    this.places.push(...places);
    for (const [, points] of places)
      points.forEach((value, at) => {
        if (value < this.bounds.low[at % 2]) this.bounds.low[at % 2] = value;
        if (value > this.bounds.high[at % 2]) this.bounds.high[at % 2] = value;
      });
    spells.person.forEach((person, at) => {
      const spell = { person, time: spells.time[at], end: spells.end[at], reason: REASONS[spells.reason[at]] };
      if (spell.reason === undefined) return;
      endBy(spell.time, this.latestSpell[person]);
      this.latestSpell[person] = spell;
      if (spell.reason) this.spells.push(spell);
    });
    log.person.forEach((person, at) => {
      const from = this.latestMove[person]?.to ?? this.firstSubgroups[person];
      const to = log.entered[at] < 0 ? from : log.entered[at];
      this.jumps[person] ??= [];
      this.jumps[person].push(log.time[at], to, log.load[at]);
      if (from !== to) this.addMove({ person, time: log.time[at], end: Infinity, from, to }, log.infector[at]);
    });
  }

  private addMove(move: Move, infector: number): void {
    const { person, time, from, to } = move;
    endBy(time, this.latestMove[person]);
    this.latestMove[person] = move;
    this.moves.push(move);
    if (!this.compartmentOf(to)?.alive) endBy(time, this.latestSpell[person]);
    if (!this.compartmentOf(to)?.infected) endBy(time, this.casesOf[person]?.at(-1));
    else if (!this.compartmentOf(from)?.infected) {
      const parent = this.casesOf[infector]?.at(-1);
      const added = { number: this.cases.length, person, time, end: Infinity, parent, children: [] };
      parent?.children.push(added);
      this.casesUntil[Math.ceil(time)] = this.cases.push(added);
      this.casesOf[person] = [...(this.casesOf[person] ?? []), added];
    }
  }

  /** `make()`, worked out again only when `key` or the days known have changed. */
  memo<T>(name: string, key: unknown, make: () => T): T {
    return this.remember(name, [key, this.last], make);
  }

  compartmentOf(subgroup: number): Compartment | undefined {
    const { compartments } = this.cast;
    return subgroup >= 0 ? compartments[subgroup % compartments.length] : undefined;
  }

  /** Everyone at the end of `day`. */
  on(day: number): { subgroups: Int32Array; loads: Float64Array } {
    return this.memo("on", day, () => {
      const [subgroups, loads] = [new Int32Array(this.firstSubgroups), new Float64Array(this.ids.length)];
      this.jumps.forEach((jumps = [], person) => {
        let at = jumps.length - 3;
        while (at >= 0 && jumps[at] > day) at -= 3;
        if (at < 0) return;
        subgroups[person] = jumps[at + 1];
        loads[person] = jumps[at + 2];
        if (this.compartmentOf(jumps[at + 1])?.on_course && this.compartmentOf(jumps[at + 4])?.on_course)
          loads[person] += ((jumps[at + 5] - jumps[at + 2]) * (day - jumps[at])) / (jumps[at + 3] - jumps[at]);
      });
      return { subgroups, loads };
    });
  }

  /** Why each person is kept apart at the end of `day`, where their compartment does not say it. */
  apartOn(day: number): string[] {
    return this.memo("apart", day, () => {
      const reasons = new Array<string>(this.ids.length).fill("");
      for (const { time, end, person, reason } of this.spells) if (time <= day && day < end) reasons[person] = reason;
      this.on(day).subgroups.forEach((subgroup, person) => {
        const compartment = this.compartmentOf(subgroup);
        if (!compartment?.alive || compartment.isolated) reasons[person] = "";
        else if (this.cast.quarantined[subgroup]) reasons[person] = "quarantine";
      });
      return reasons;
    });
  }

  /** How many cases there had been by the end of `day`. */
  casesBy(day: number): number {
    return this.casesUntil.findLast((count, until) => count && until <= day) ?? 0;
  }

  /** Each infection that they have had by then. */
  caughtBy(person: number | undefined, day: number): Case[] {
    return this.casesOf[person ?? -1]?.filter((one) => one.time <= day) ?? [];
  }

  infectees(person: number, day: number): Case[] {
    return this.caughtBy(person, day).flatMap((one) => one.children.filter((child) => child.time <= day));
  }

  /** Their steps up to `day`: exact where Python has sent them, and otherwise with fading by the day. */
  course(person: number, day: number): Step[] {
    const [jumps, exact] = [this.jumps[person] ?? [], this.told.get(person)];
    const steps = exact?.course?.filter(([time]) => time <= day) ?? [];
    const known = exact?.course ? exact.day : -1;
    for (let at = 0; at < jumps.length && jumps[at] <= day; at += 3)
      if (jumps[at] > known) steps.push([jumps[at], jumps[at + 1] % this.cast.compartments.length, jumps[at + 2]]);
    const last = steps.at(-1);
    if (last && this.cast.compartments[last[1]].on_course) steps.push([day, last[1], this.on(day).loads[person]]);
    return steps;
  }

  /** What a load is multiplied by on an axis, and that axis's title. */
  get loadAxis(): { per: number; title: string } {
    return this.cast.ct_scale ? { per: FULL_LOG10, title: "Load (log10 per ml)" } : { per: 1, title: "Viral load" };
  }

  loadInWords(load: number): string {
    if (!this.cast.ct_scale) return `load ${load.toFixed(2)}`;
    const [[zero, perLog10], log10] = [this.cast.ct_scale, FULL_LOG10 * load];
    return `log10 ${log10.toFixed(1)} (Ct ${(zero - perLog10 * log10).toFixed(1)})`;
  }

  /** The daily sum, over the compartments that `wanted` picks, of this run's series or its equations'. */
  total(wanted: (one: Compartment) => unknown, series: Series = this.series): number[] {
    const summed = this.cast.compartments.filter((one) => wanted(one) && Object.hasOwn(series, one.name));
    return Array.from(series.day, (_, day) => sum(summed.map(({ name }) => series[name][day])));
  }

  infectiousIn(series: Series): number[] {
    if (Object.hasOwn(series, "at_large")) return Array.from(series.at_large);
    const hasColumn = this.cast.counts_infectious && Object.hasOwn(series, "infectious");
    return hasColumn ? Array.from(series.infectious) : this.total((one) => one.at_large, series);
  }

  get infectious(): number[] {
    return this.memo("infectious", "", () => this.infectiousIn(this.series));
  }

  get infected(): number[] {
    return this.memo("infected", "", () => this.total((one) => one.infected));
  }

  /** How many need a bed, if there is a hospital. */
  get severe(): number[] {
    return this.memo("severe", "", () => this.total((one) => this.cast.hospital?.compartments.includes(one.name)));
  }

  /** Whether there is no case on `day`, and none can come. */
  isOverBy(day: number): boolean {
    return day >= this.cast.days || (!this.infected[day] && day >= this.cast.cases_can_arrive_until);
  }
}

/** A table of people with no header has columns such as column_2, which is no name to show. */
export const isUnnamed = ({ name }: Grouping) => /^column_\d+$/.test(name);
export const valueLabel = ({ name, values }: Grouping, at: number) =>
  values[at] === "True" ? name : values[at] === "False" ? `not ${name}` : (values[at] ?? "new");
export const groupingLabel = (one: Grouping) =>
  `By ${isUnnamed(one) ? `${one.values.slice(0, 2).join(", ")}…` : one.name}`;

/** The number of someone's value. The unborn have none, nor a newcomer in the table of people: -1. */
export const groupOf = ({ by_subgroup, by_person }: Grouping, person: number, subgroup: number): number =>
  subgroup < 0 ? -1 : (by_subgroup?.[subgroup] ?? by_person?.[person] ?? -1);
