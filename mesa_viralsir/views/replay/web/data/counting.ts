// Numbers that follow from a run's log: curves by group, what it cost, and who was spared.
import { groupOf, type Run, type Spell } from "./run";
import type { Grouping, Values } from "./types";

export function peakOf(values: Values, until = Infinity): { height: number; day: number } {
  let peak = { height: 0, day: 0 };
  for (let day = 0; day < values.length && day <= until; day++)
    if (values[day] > peak.height) peak = { height: values[day], day };
  return peak;
}

export const lastAbove = (values: Values, level: number) => Array.from(values).findLastIndex((one) => one > level);

function countDays(counts: number[], from: number, until: number, change = 1): void {
  for (let day = Math.ceil(from); day < until && day < counts.length; day++) counts[day] += change;
}

/** For each value of `grouping`, the number infectious on each day. */
export function infectiousBy(run: Run, grouping: Grouping): number[][] {
  return run.memo("by", grouping.name, () => {
    const curves = grouping.values.map(() => new Array<number>(run.last + 1).fill(0));
    const isolations = new Map<number, Spell[]>();
    for (const spell of run.spells.filter((one) => one.reason === "isolation"))
      isolations.set(spell.person, [...(isolations.get(spell.person) ?? []), spell]);
    for (const [from, until, isInfectious] of run.cast.infectious)
      for (const { person, time, end, to } of run.moves.filter((move) => isInfectious[move.to])) {
        const curve = curves[groupOf(grouping, person, to)] ?? [];
        const [first, last] = [Math.max(time, from), Math.min(end, until ?? end)];
        countDays(curve, first, last);
        for (const spell of isolations.get(person) ?? [])
          countDays(curve, Math.max(first, spell.time), Math.min(last, spell.end), -1);
      }
    return curves;
  });
}

/** By day: those in a compartment of isolation, and those whom a spell keeps in it. */
export function isolatedIn(run: Run): number[] {
  return run.memo("isolated", "", () => {
    const counts = run.total((one) => one.isolated);
    for (const { time, end, reason } of run.spells) if (reason === "isolation") countDays(counts, time, end);
    return counts;
  });
}

/** The label and the column of each. */
export const COSTS: Record<string, [string, string]> = {
  infections: ["Infections", "infections"],
  deaths: ["Disease deaths", "disease_deaths"],
  meetings: ["Meetings given up", "cost of lost_contacts"],
  tests: ["Tests", "cost of tests"],
  mistakes: ["False positives", "false_positives"],
  doses: ["Vaccine doses", "vaccinations"],
  isolation: ["Days in isolation", "cost of isolation"],
  quarantine: ["Days in quarantine", "cost of quarantine"],
};

export const costsOf = ({ series }: Run, day: number): Record<string, number> =>
  Object.fromEntries(Object.entries(COSTS).map(([name, [, column]]) => [name, series[column]?.[day] ?? 0]));

/** The same person in the other world. A baby's number depends on who else has arrived. */
export function counterpart(run: Run, person: number, other: Run): number | undefined {
  if (other.keys[person] === run.keys[person]) return person;
  return other.memo("keys", "", () => new Map(other.keys.map((key, at) => [key, at]))).get(run.keys[person]);
}

/** Who in `run` has by `day` been infected only in `twin` (spared), or only here (harmed). */
export function fates(run: Run, twin: Run, day: number): { spared: number[]; harmed: number[] } {
  return run.memo("fates", [twin.number, day], () => {
    const caught = (world: Run, person: number) => (world.casesOf[person]?.[0].time ?? Infinity) <= day;
    const [spared, harmed]: number[][] = [[], []];
    for (const person of run.keys.keys()) {
      const other = counterpart(run, person, twin);
      if (other !== undefined && caught(run, person) !== caught(twin, other))
        (caught(run, person) ? harmed : spared).push(person);
    }
    return { spared, harmed };
  });
}
