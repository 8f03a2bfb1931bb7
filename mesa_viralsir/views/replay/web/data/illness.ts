// What befell one person beside their load, up to a day.
import type { Case, Run } from "./run";
import type { TestTaken } from "./types";

export interface Illness {
  onsets: number[];
  tests: TestTaken[];
  apart: [from: number, to: number][];
  infected: Case[];
}

export function illnessOf(run: Run, person: number, day: number): Illness {
  const { symptomatic, quarantined } = run.cast;
  const own = <Row extends { person: number; time: number }>(rows: Row[]) =>
    rows.filter((one) => one.person === person && one.time <= day);
  const [moves, spells] = [own(run.moves), own(run.spells)];
  const stays = moves.flatMap(({ time, to }, at): Illness["apart"] => {
    const compartment = run.compartmentOf(to);
    const isApart = compartment?.alive && (compartment.isolated || quarantined[to]);
    return isApart ? [[time, moves[at + 1]?.time ?? day]] : [];
  });
  const end = moves.find(({ to }) => !run.compartmentOf(to)?.alive)?.time ?? day;
  for (const [at, one] of spells.entries())
    if (one.reason) stays.push([one.time, Math.min(one.end, spells[at + 1]?.time ?? end, end)]);
  return {
    onsets: moves.filter(({ from, to }) => symptomatic[to] && !symptomatic[from]).map((one) => one.time),
    tests: run.told.get(person)?.tests.filter(([time]) => time <= day) ?? [],
    apart: stays,
    infected: run.infectees(person, day),
  };
}
