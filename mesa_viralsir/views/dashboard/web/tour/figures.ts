// What a chapter says of the run on show: its figures, which explanation holds, and a challenge's bill.
import { costsOf, fates, peakOf } from "../../../replay/web/data/counting";
import type { Run } from "../../../replay/web/data/run";
import { brief, whole } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";
import type { Chapter, Condition, Future } from "../state/protocol";

type Figures = Record<string, number>;

const meanOf = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / (values.length || 1);
const WORDED: Record<string, (value: number) => string> = {
  setting: brief,
  top_load: (load) => load.toFixed(2),
  top_load_day: (day) => day.toFixed(1),
};

/** Of those who caught it, which leaves out the first cases: how many were isolated, and how many never. */
function foundAndMissed(run: Run, day: number): [number, number] {
  const isolations = [
    ...run.moves.filter((move) => run.compartmentOf(move.to)?.isolated),
    ...run.spells.filter((spell) => spell.reason === "isolation"),
  ].filter(({ time }) => time <= day);
  const found = new Set(
    isolations.map(({ person, time }) => run.casesOf[person]?.find((one) => one.time <= time && time <= one.end)),
  );
  const caught = run.cases.slice(run.casesBy(0), run.casesBy(day));
  const missed = caught.filter((one) => !found.has(one)).length;
  return [caught.length - missed, missed];
}

export const meansOf = (futures: Future[]) => ({
  mean_infections: meanOf(futures.map(({ costs }) => costs.infections)),
  mean_days_apart: meanOf(futures.map(({ costs }) => costs.isolation + costs.quarantine)),
});

/** See FIGURES in tour/chapters.py. They are for the latest day that has been seen. */
export function figuresOf({ run, twin, pinned, tour, chapter }: Live): Figures {
  const [day, beds] = [run.seenUntil, run.cast.hospital?.beds ?? 0];
  const [peak, first, costs] = [peakOf(run.infectious, day), run.cases[0]?.person ?? 0, costsOf(run, day)];
  const top = run.course(pinned[0] ?? first, day).reduce((best, step) => (step[2] > best[2] ? step : best), [0, 0, 0]);
  const [[found, missed], fate] = [foundAndMissed(run, day), twin && fates(run, twin, day)];
  const plan = chapter && judged(chapter, tour.futures, beds);
  return {
    day,
    population: run.cast.population,
    setting: Number(chapter?.controls[0]?.value ?? 0),
    infections: costs.infections,
    deaths: costs.deaths,
    days_apart: costs.isolation + costs.quarantine,
    peak: peak.height,
    peak_day: peak.day,
    first_infected: run.infectees(first, day).length,
    top_load: top[2],
    top_load_day: +top[0].toFixed(1),
    found,
    missed,
    beds,
    most_beds: peakOf(run.severe, day).height,
    spared: fate?.spared.length ?? 0,
    harmed: fate?.harmed.length ?? 0,
    futures: tour.futures.length,
    died_out: tour.futures.filter((one) => one.died_out).length,
    ...meansOf(tour.futures),
    within_beds: plan?.within ?? 0,
    needed: plan?.needed ?? 0,
  };
}

export const filledIn = (text: string, figures: Figures): string =>
  text.replace(/\{(\w+)\}/g, (_, name) => (name in figures ? (WORDED[name] ?? whole)(figures[name]) : "…"));

function holds([figure, sign, limit]: Condition, figures: Figures): boolean {
  const difference = figures[figure] - (typeof limit === "number" ? limit : figures[limit]);
  return sign.includes(Math.abs(difference) < 1e-9 ? "=" : difference < 0 ? "<" : ">");
}

/** That of the first outcome whose conditions hold, or else the usual one. */
export function explanationOf(chapter: Pick<Chapter, "outcomes" | "explanation">, figures: Figures): string {
  const outcome = chapter.outcomes.find(({ when }) => when.every((one) => holds(one, figures)));
  return filledIn((outcome ?? chapter).explanation, figures);
}

export const staysWithin = (future: Future, beds: number) => peakOf(future.severe ?? []).height <= beds;

/** A plan is judged on all its futures: enough must stay within the beds, and the costs are averaged. */
export function judged(chapter: Pick<Chapter, "prices" | "within_beds">, futures: Future[], beds: number) {
  const within = futures.filter((one) => staysWithin(one, beds)).length;
  const needed = Math.ceil(chapter.within_beds * futures.length - 1e-9);
  const items = Object.entries(chapter.prices).map(([name, price]) => {
    // It is rounded as it is shown, so that each row of the bill multiplies.
    const mean = meanOf(futures.map((one) => one.costs[name] ?? Number.NaN));
    const amount = +mean.toFixed(mean < 100 ? 2 : 0);
    return { name, price, amount, cost: Math.round(price * amount) };
  });
  return { within, needed, passes: within >= needed, items, cost: items.reduce((sum, one) => sum + one.cost, 0) };
}
