// The lines above the charts: the cautions, the headline figures and the legend.
import { isolatedIn, peakOf } from "../data/counting";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import { brief, button, type Child, fill, h, type Part, setShown, setText, whole } from "../drawing/dom";
import { showKeys } from "./card";
import { peopleKeys } from "./people";

const ONLY_THE_ISOLATED =
  "In the paper's model only isolated people can die of the disease, because it counts the severely ill among them. " +
  "So more of its testing shows more deaths here, though tests harm nobody.";
const TOO_LARGE = "This model is too large for the page to work out its R0. The run itself is not affected.";
const FIGURES: Record<string, (run: Run, day: number) => [value: number, caption: string]> = {
  infectious: (run, day) => [run.infectious[day], run.infected[day] ? "infectious now" : "no cases left"],
  peak: (run, day) => [peakOf(run.infectious, day).height, `peak, day ${peakOf(run.infectious, day).day}`],
  isolated: (run, day) => [isolatedIn(run)[day], "isolated now"],
  infections: (run, day) => [run.series.infections[day], "infections"],
  deaths: (run, day) => [run.series.disease_deaths[day], "disease deaths"],
};

/** What the live page offers to do about each caution. */
export interface Remedies {
  otherTown: Child;
  addTests(day: number): Child;
}

/** What a reader would get wrong unless they were told. */
export function cautions(stage: Stage, remedies?: Remedies): Part {
  const element = h(".cautions", { role: "status" });
  const draw = () => {
    const idle = stage.interventions.filter((one) => one.why_idle);
    const misleads = stage.worlds.some((run) => run.cast.only_the_isolated_die);
    fill(element, [idle, misleads], () => [
      misleads && h("p", {}, ONLY_THE_ISOLATED, " ", remedies?.otherTown),
      idle.map(({ label, why_idle, needs_tests, day }) =>
        h("p.idle", {}, `${label} has no effect: ${why_idle}. `, needs_tests && remedies?.addTests(day)),
      ),
    ]);
    setShown(element, misleads || idle.length > 0);
  };
  return { element, draw };
}

function show(tile: HTMLElement, value: string, aside: string, caption: string): void {
  fill(tile, [value, aside, caption], () => [h("b", {}, value), h("small", {}, aside), h("span", {}, caption)]);
}

export function figures(stage: Stage, hasEquations: boolean): Part {
  const explain = () => {
    const lines = stage.curves?.r0_explained ?? (stage.lacksCurves ? [TOO_LARGE] : null);
    stage.set({ message: lines && { lines, tone: "note" } });
  };
  const r0 = button("", explain, { class: "vs-card", "data-figure": "r0", hidden: !hasEquations });
  const tiles = Object.keys(FIGURES).map((name) => h(".card", { "data-figure": name }));

  function draw() {
    const { run, twin, day, curves, lacksCurves } = stage;
    if (stage.view === "full") stage.want("curves");
    if (curves) show(r0, brief(curves.r0 ?? "∞"), " why?", curves.caveat ? "R0, equations" : "R0 on day 0");
    else show(r0, lacksCurves ? "–" : "…", lacksCurves ? " why?" : "", "R0 on day 0");
    for (const [at, read] of Object.values(FIGURES).entries()) {
      const [value, caption] = read(run, day);
      show(tiles[at], whole(value), twin ? ` twin ${whole(read(twin, day)[0])}` : "", caption);
    }
  }

  return { element: h(".figures.full", {}, r0, tiles), draw };
}

/** With the simple view's running totals at its end. */
export function legend(stage: Stage): Part {
  const [marks, totals] = [h(".marks"), h("b.totals.simple")];
  const draw = () => {
    const { infections, disease_deaths } = stage.run.series;
    showKeys(marks, peopleKeys(stage));
    const dead = disease_deaths[stage.day] ? `, ${whole(disease_deaths[stage.day])} died` : "";
    setText(totals, stage.twin ? "" : `${whole(infections[stage.day])} caught it${dead}`);
  };
  return { element: h(".legend", {}, marks, totals), draw };
}
