// A chapter's many futures, and in a challenge their verdict and their bill.
import { Canvas } from "../../../replay/web/drawing/canvas";
import { brief, fill, h, whole } from "../../../replay/web/drawing/dom";
import { SEVERE } from "../../../replay/web/drawing/markers";
import type { Panel } from "../../../replay/web/panels/card";
import { CROSS, drawBeds, drawMany, MANY } from "../../../replay/web/panels/overtime";
import { inWords } from "../controls/control";
import type { Live } from "../state/live";
import type { Chapter } from "../state/protocol";
import { judged, meansOf, staysWithin } from "./figures";

const WITHIN = { colour: "#007a59", width: 1.6, alpha: 0.6 };
const OVER = { colour: SEVERE, width: 2, alpha: 0.8, dash: [6, 3] };
const PRICED: Record<string, string> = {
  lost_contacts: "Meetings given up",
  tests: "Tests",
  isolation: "Days in isolation",
  quarantine: "Days in quarantine",
  doses: "Vaccine doses",
  infections: "Infections",
  deaths: "Deaths",
};

const row = (tag: "td" | "th", [name, ...cells]: string[]) =>
  h("tr", {}, h("th", {}, name), ...cells.map((cell) => h(tag, {}, cell)));
const table = (heading: string[], rows: string[][]) =>
  h("table", {}, row("th", heading), ...rows.map((cells) => row("td", cells)));

/** Each setting that has been tried, so that what it saves can be held against what it costs. */
function tries({ tour }: Live, { controls }: Chapter) {
  const [first] = controls;
  if (controls.length !== 1 || typeof first.value !== "number") return [];
  const { mean_infections, mean_days_apart } = meansOf(tour.futures);
  if (tour.hasAllFutures) tour.record(first.value, mean_infections, mean_days_apart);
  const rows = tour.here.tries.toSorted((a, b) => a[0] - b[0]);
  const columns = rows.some(([, , apart]) => apart) ? 3 : 2;
  const cells = ([setting, ...means]: number[]) => [inWords(first, setting), ...means.map(whole)].slice(0, columns);
  return rows.length ? [table([first.label, "Caught it", "Days apart"].slice(0, columns), rows.map(cells))] : [];
}

/** The prices are there from the start, and the amounts once every future is in. */
function bill({ tour }: Live, chapter: Chapter, beds: number) {
  const { within, needed, passes, items, cost } = judged(chapter, tour.futures, beds);
  const isKnown = tour.hasAllFutures;
  if (isKnown && passes) tour.here.lowestCost = Math.min(tour.here.lowestCost ?? cost, cost);
  const lowest = tour.here.lowestCost;
  const figure = (value: number) => (!isKnown ? "" : Number.isNaN(value) ? "not known" : value.toLocaleString("en"));
  const count = `Within the beds in ${within} of ${chapter.futures} futures.`;
  const best =
    lowest !== null && !(isKnown && passes && lowest >= cost) && `Your cheapest so far costs ${whole(lowest)}.`;
  const verdict = passes ? `✓ ${count} It costs ${figure(cost)}.` : `✗ ${count} You need ${needed}.`;
  const rows = items.map((one) => [PRICED[one.name], figure(one.amount), brief(one.price), figure(one.cost)]);
  const verdicts = [isKnown && h(passes ? "p.passed" : "p.failed", {}, verdict), best && h("p.best", {}, best)];
  return [verdicts, table(["On average", "How many", "Price", "Cost"], rows)];
}

export function futuresPanel(live: Live): Panel {
  const view = new Canvas(live, "The outbreak in each of many futures");
  const footer = h(".outcome", { role: "status" });
  const draw = () => {
    const [{ chapter, tour }, beds] = [live, live.run.cast.hospital?.beds ?? 0];
    if (!chapter) return {};
    const [{ futures }, isChallenge] = [tour, Object.keys(chapter.prices).length > 0];
    const curves = futures.map((one) =>
      isChallenge
        ? { values: one.severe ?? [], stroke: staysWithin(one, beds) ? WITHIN : OVER }
        : { values: one.infectious, stroke: MANY.outbreak, diedOut: one.died_out },
    );
    drawMany(view, curves, isChallenge ? "Need a bed" : "Infectious", isChallenge ? 2 * beds : 10);
    if (isChallenge) drawBeds(view, beds);
    if (!futures.length && !tour.isRunning) view.note("Each future will be a line here.");
    const died = futures.filter((one) => one.died_out).length;
    const caught = whole(meansOf(futures).mean_infections);
    const summary = `${died} of ${futures.length} died out early. On average ${caught} caught it.`;
    fill(footer, [chapter.name, tour.hasAllFutures && live.law, live.pupil.opened], () =>
      isChallenge ? bill(live, chapter, beds) : [tour.hasAllFutures && h("p", {}, summary), tries(live, chapter)],
    );
    return { keys: died && !isChallenge ? [{ text: "died out early", look: CROSS }] : [] };
  };
  return { title: "Many futures", view, footer, draw };
}
