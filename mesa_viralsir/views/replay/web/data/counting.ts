// Numbers that follow from a run's log: curves by group, what it cost, and who was spared.
import { groupOf, type Run } from "./run";
import type { Grouping, Values } from "./types";

export function peakOf(values: Values, until = Infinity): { height: number; day: number } {
  const peak = { height: 0, day: 0 };
  for (let day = 0; day < values.length && day <= until; day++)
    if (values[day] > peak.height) Object.assign(peak, { height: values[day], day });
  return peak;
}

/** For each value of `grouping`, the number infectious on each day. */
export function infectiousBy(run: Run, grouping: Grouping): number[][] {
  const curvesOf = (counts: (subgroup: number) => unknown) => {
    const curves = grouping.values.map(() => new Array<number>(run.last + 1).fill(0));
    const count = (time: number, person: number, subgroup: number, change: number) => {
      const curve = curves[groupOf(grouping, person, subgroup)];
      if (curve && time <= run.last && counts(subgroup)) curve[Math.ceil(time)] += change;
    };
    for (const { time, person, from, to } of run.moves) {
      count(time, person, from, -1);
      count(time, person, to, 1);
    }
    for (const curve of curves) for (let day = 1; day < curve.length; day++) curve[day] += curve[day - 1];
    return curves;
  };
  return run.memo("by", grouping.name, () => {
    const curves = curvesOf((subgroup) => run.compartmentOf(subgroup)?.at_large);
    for (const { from, by_subgroup } of run.cast.infectious)
      for (const [value, later] of curvesOf((subgroup) => by_subgroup[subgroup]).entries())
        curves[value] = curves[value].map((count, day) => (day < from ? count : later[day]));
    return curves;
  });
}

/** By day: those in a compartment of isolation, and those whom a spell keeps in it. */
export function isolatedIn(run: Run): number[] {
  return run.memo("isolated", "", () => {
    const [counts, next] = [run.total((one) => one.isolated), new Map<number, number>()];
    for (const { person, time, to } of run.moves) if (!run.compartmentOf(to)?.alive) next.set(person, time);
    for (const { person, time, end, reason } of run.spells.toReversed()) {
      const until = Math.min(end, next.get(person) ?? end, counts.length);
      if (reason === "isolation") for (let day = Math.ceil(time); day < until; day++) counts[day]++;
      next.set(person, time);
    }
    return counts;
  });
}

export function costsOf({ series }: Run, day: number) {
  return {
    infections: series.infections[day],
    deaths: series.disease_deaths[day],
    meetings: series["cost of lost_contacts"][day],
    tests: series["cost of tests"][day],
    mistakes: series.false_positives?.[day] ?? 0,
    doses: series.vaccinations?.[day] ?? 0,
    isolation: series["cost of isolation"][day],
    quarantine: series["cost of quarantine"][day],
  };
}

export function newCases(run: Run): number[] {
  return run.series.infections.map((total, day, all) => total - (all[day - 1] ?? total));
}

/** The same person in the other world. A baby's number depends on who else has arrived. */
export function counterpart(run: Run, person: number, other: Run): number | undefined {
  if (other.keys[person] === run.keys[person]) return person;
  return other.memo("keys", "", () => new Map(other.keys.map((key, at) => [key, at]))).get(run.keys[person]);
}

/** The time of someone's first infection, which is endless if they have had none. */
export const firstInfected = (run: Run, person: number | undefined): number =>
  run.casesOf[person ?? -1]?.[0].time ?? Infinity;

/** Who in `run` has by `day` been infected only in `twin` (spared), or only here (harmed). */
export function fates(run: Run, twin: Run, day: number): { spared: number[]; harmed: number[] } {
  return run.memo("fates", `${twin.number} ${day}`, () => {
    const caught = (world: Run, person: number) => firstInfected(world, person) <= day;
    const [spared, harmed]: number[][] = [[], []];
    for (let person = 0; person < run.keys.length; person++) {
      const other = counterpart(run, person, twin);
      if (other !== undefined && caught(run, person) !== caught(twin, other))
        (caught(run, person) ? harmed : spared).push(person);
    }
    return { spared, harmed };
  });
}
