// Everything known about one run, so that any of its days can be drawn without asking again.
import type {
  Cast,
  Compartment,
  Days,
  Grouping,
  Reproduction,
  Sentence,
  Series,
  Step,
  Story,
  TestTaken,
} from "./types";

export const UNBORN = -1;
const REASONS = ["", "isolation", "quarantine"]; // the first is a release, and any other keeps nobody apart
const FOLLOW_FIRST = 3;
const FOLLOW_EVERY = 6; // days

export interface Case {
  number: number;
  person: number;
  time: number;
  end: number;
  parent?: Case;
  children: Case[];
}

/** A change of subgroup: of compartment, or of a trait. */
export interface Move {
  time: number;
  person: number;
  from: number;
  to: number;
}

export interface Snapshot {
  subgroups: Int32Array;
  loads: Float64Array;
}

export class Run {
  title: string;
  last = -1;
  seenUntil = 0; // the latest day that has been on show
  ids: string[] = [];
  keys: number[] = [];
  firstSubgroups: number[] = [];
  moves: Move[] = [];
  spells: { time: number; end: number; person: number; reason: string }[] = [];
  cases: Case[] = []; // in order of infection
  casesOf: (Case[] | undefined)[] = [];
  followed: Case[] = []; // the cases whose loads are drawn
  series: Record<string, number[]> = Object.create(null);
  places: [number, Float32Array][] = []; // in Mesa's spaces, on the days that were seen
  bounds = [Infinity, -Infinity, Infinity, -Infinity]; // of all those places: x from and to, then y
  told = new Map<number, { story: Story; tests: TestTaken[]; course?: Step[]; why?: Sentence[]; day: number }>();
  reproduction: Reproduction | null = null;
  private jumps: (number[] | undefined)[] = []; // for each person: time, subgroup, load, time, …
  private memos = new Map<string, [string, unknown]>();

  constructor(
    readonly number: number,
    readonly cast: Cast,
  ) {
    this.title = cast.title;
  }

  add({ after, last, ids, keys, first_subgroups, log, spells, columns, series, places }: Days): void {
    if (after !== this.last) return;
    this.last = last;
    ids.forEach((id, at) => {
      this.ids.push(id);
      this.keys.push(keys[at]);
      this.firstSubgroups.push(first_subgroups[at]);
    });
    const days = last - after;
    columns.forEach((name, column) => {
      this.series[name] ??= [];
      for (let day = 0; day < days; day++) this.series[name].push(series[column * days + day]);
    });
    spells.person.forEach((person, at) => {
      const reason = REASONS[spells.reason[at]];
      if (reason !== undefined) this.spells.push({ time: spells.time[at], end: spells.end[at], person, reason });
    });
    this.places.push(...places);
    for (const [, points] of places)
      points.forEach((value, at) => {
        const axis = 2 * (at % 2);
        if (value < this.bounds[axis]) this.bounds[axis] = value;
        if (value > this.bounds[axis + 1]) this.bounds[axis + 1] = value;
      });
    log.person.forEach((person, at) => {
      this.jumps[person] ??= [];
      const [jumps, time] = [this.jumps[person], log.time[at]];
      const from = jumps.at(-2) ?? this.firstSubgroups[person];
      const to = log.entered[at] < 0 ? from : log.entered[at];
      jumps.push(time, to, log.load[at]);
      if (from === to) return;
      this.moves.push({ time, person, from, to });
      const [was, is] = [this.compartmentOf(from)?.infected, this.compartmentOf(to)?.infected];
      if (is && !was) this.addCase(person, time, log.infector[at]);
      const latest = this.casesOf[person]?.at(-1);
      if (was && !is && latest) latest.end = time;
    });
  }

  private addCase(person: number, time: number, infector: number): void {
    const parent = this.casesOf[infector]?.at(-1);
    const added: Case = { number: this.cases.length, person, time, end: Infinity, parent, children: [] };
    parent?.children.push(added);
    this.cases.push(added);
    this.casesOf[person] = [...(this.casesOf[person] ?? []), added];
    const { followed } = this;
    if (followed.length < FOLLOW_FIRST || time > followed[followed.length - 1].time + FOLLOW_EVERY)
      followed.push(added);
  }

  /** `make()`, worked out again only when `key` or the days known have changed. */
  memo<T>(name: string, key: unknown, make: () => T): T {
    const [full, known] = [`${key} ${this.last}`, this.memos.get(name)];
    if (known?.[0] === full) return known[1] as T;
    const made = make();
    this.memos.set(name, [full, made]);
    return made;
  }

  compartmentOf(subgroup: number): Compartment | undefined {
    const { compartments } = this.cast;
    return subgroup >= 0 ? compartments[subgroup % compartments.length] : undefined;
  }

  /** Everyone at the end of `day`. */
  on(day: number): Snapshot {
    return this.memo("on", day, () => {
      const [subgroups, loads] = [Int32Array.from(this.firstSubgroups), new Float64Array(this.ids.length)];
      this.jumps.forEach((jumps = [], person) => {
        let at = jumps.length - 3;
        while (at >= 0 && jumps[at] > day) at -= 3;
        if (at < 0) return;
        subgroups[person] = jumps[at + 1];
        loads[person] = jumps[at + 2];
        const isLine = [at + 1, at + 4].every((place) => this.compartmentOf(jumps[place])?.on_course);
        if (isLine)
          loads[person] += ((jumps[at + 5] - jumps[at + 2]) * (day - jumps[at])) / (jumps[at + 3] - jumps[at]);
      });
      return { subgroups, loads };
    });
  }

  /** Why each person is kept apart at the end of `day`, where their compartment does not say it. */
  apartOn(day: number): string[] {
    return this.memo("apart", day, () => {
      const reasons: string[] = [];
      for (const { time, end, person, reason } of this.spells)
        if (time <= day) reasons[person] = end > day ? reason : "";
      return Array.from(this.on(day).subgroups, (subgroup, person) => {
        const compartment = this.compartmentOf(subgroup);
        if (!compartment?.alive || compartment.isolated) return "";
        return this.cast.quarantined[subgroup] ? "quarantine" : (reasons[person] ?? "");
      });
    });
  }

  /** How many cases there had been by the end of `day`. */
  casesBy(day: number): number {
    let [low, high] = [0, this.cases.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.cases[middle].time <= day) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  infectees(person: number, day: number): Case[] {
    return (this.casesOf[person] ?? []).flatMap((one) => one.children).filter((child) => child.time <= day);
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

  /** The daily sum, over the compartments that `wanted` picks, of this run's series or its equations'. */
  total(wanted: (one: Compartment) => boolean, series: Series = this.series): number[] {
    const columns = this.cast.compartments
      .filter((one) => wanted(one) && Object.hasOwn(series, one.name))
      .map((one) => series[one.name]);
    return Array.from(series.day, (_, day) => columns.reduce((sum, column) => sum + column[day], 0));
  }

  get infectious(): number[] {
    return this.memo("infectious", "", () => this.infectiousIn(this.series));
  }

  /** Where the infectious are no sum of compartments, a series has a column for them. */
  infectiousIn(series: Series): number[] {
    if (Object.hasOwn(series, "at_large")) return Array.from(series.at_large);
    const hasColumn = this.cast.infectious.length > 0 && Object.hasOwn(series, "infectious");
    return hasColumn ? Array.from(series.infectious) : this.total((one) => one.at_large, series);
  }

  /** How many need a bed, if there is a hospital. */
  get severe(): number[] {
    return this.memo("severe", "", () => this.total((one) => !!this.cast.hospital?.compartments.includes(one.name)));
  }

  /** Whether there is no case on `day`, and none can come. */
  isOverBy(day: number): boolean {
    return day >= this.cast.days || (!this.infected[day] && day >= this.cast.cases_can_arrive_until);
  }

  get infected(): number[] {
    return this.memo("infected", "", () => this.total((one) => one.infected));
  }
}

/** A table of people with no header has columns such as column_2, which is no name to show. */
export const isUnnamed = ({ name }: Grouping) => /^column_\d+$/.test(name);
export const groupingLabel = (one: Grouping) =>
  `By ${isUnnamed(one) ? `${one.values.slice(0, 2).join(", ")}…` : one.name}`;

/** The number of someone's value. A newcomer has none in a column of the table of people: -1. */
export function groupOf(grouping: Grouping, person: number, subgroup: number): number {
  return subgroup === UNBORN
    ? -1
    : ((grouping.by_subgroup ? grouping.by_subgroup[subgroup] : grouping.by_person?.[person]) ?? -1);
}
