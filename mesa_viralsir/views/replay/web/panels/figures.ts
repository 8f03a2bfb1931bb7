// The headline figures, and the legend.
import { isolatedIn, peakOf } from "../data/counting";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import { brief, button, fill, h, type Part, setShown, setText, whole } from "../drawing/dom";
import { keyElements } from "./card";
import { peopleKeys } from "./people";

const TOO_LARGE = "This model is too large for the page to work out its R0. The run itself is not affected.";

function read(run: Run, day: number): Record<string, [number, string]> {
  const peak = peakOf(run.infectious, day);
  return {
    infectious: [run.infectious[day], run.infected[day] ? "infectious now" : "no cases left"],
    peak: [peak.height, `peak, day ${peak.day}`],
    isolated: [isolatedIn(run)[day], "isolated now"],
    infections: [run.series.infections[day], "infections"],
    deaths: [run.series.disease_deaths[day], "disease deaths"],
  };
}

export function figures(stage: Stage, hasEquations: boolean): Part {
  const names = ["infectious", "peak", "isolated", "infections", "deaths"];
  const tiles = new Map(["r0", ...names].map((name) => [name, [h("b"), h("small"), h("span")]]));
  const explain = () => {
    const lines = stage.curves?.r0_explained ?? (stage.lacksCurves ? [TOO_LARGE] : null);
    stage.message = lines && { lines, tone: "note" };
    stage.changed();
  };
  const r0 = button(tiles.get("r0"), explain, { class: "vs-card", "data-figure": "r0" });
  const element = h(
    ".figures.full",
    {},
    r0,
    names.map((name) => h(".card", { "data-figure": name }, tiles.get(name))),
  );
  setShown(r0, hasEquations);
  const show = (name: string, ...texts: string[]) => {
    tiles.get(name)?.forEach((part, at) => {
      setText(part, texts[at]);
    });
  };

  function draw() {
    const { run, twin, day, curves, view } = stage;
    if (view === "full") stage.want("curves");
    show(
      "r0",
      curves ? brief(curves.r0 ?? "∞") : stage.lacksCurves ? "–" : "…",
      curves || stage.lacksCurves ? " why?" : "",
      curves?.caveat ? "R0, equations" : "R0 on day 0",
    );
    const other = twin && read(twin, day);
    for (const [name, [value, caption]] of Object.entries(read(run, day)))
      show(name, whole(value), other ? ` twin ${whole(other[name][0])}` : "", caption);
  }

  return { element, draw };
}

/** With the simple view's running totals at its end. */
export function legend(stage: Stage): Part {
  const [marks, totals] = [h(".marks"), h("b.totals.simple")];
  const draw = () => {
    const [keys, { infections, disease_deaths }] = [peopleKeys(stage), stage.run.series];
    fill(marks, keys, () => keyElements(keys));
    const dead = disease_deaths[stage.day] ? `, ${whole(disease_deaths[stage.day])} died` : "";
    setText(totals, stage.twin ? "" : `${whole(infections[stage.day])} caught it${dead}`);
  };
  return { element: h(".legend", {}, marks, totals), draw };
}
