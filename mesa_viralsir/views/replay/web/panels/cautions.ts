// What a reader would get wrong unless they were told: see cautions.py.
import type { Stage } from "../data/stage";
import { type Child, fill, h, type Part, setShown } from "../drawing/dom";

const ONLY_THE_ISOLATED =
  "In the paper's model only isolated people can die of the disease, because it counts the severely ill among them. " +
  "So more of its testing shows more deaths here, though tests harm nobody.";

/** What the live page offers to do about each. */
export interface Remedies {
  otherTown: Child;
  addTests(day: number): Child;
}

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
