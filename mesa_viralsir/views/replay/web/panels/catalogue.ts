// Every panel, by the name under which a page or a chapter asks for it.
import type { Stage } from "../data/stage";
import { Canvas } from "../drawing/canvas";
import type { Drawn, Panel } from "./card";
import { costsPanel } from "./costs";
import { curvesPanel, drawMeans, drawNewCases, drawReproduction, drawSevere } from "./curves";
import { drawHistogram, drawLoads } from "./loads";
import { peoplePanel } from "./people";
import { drawTree } from "./tree";

/** A panel that is only a chart. `description` is for screen readers. */
function chart(draw: (view: Canvas, stage: Stage) => Drawn, title: string, description: string, tab = title) {
  return (stage: Stage): Panel => {
    const view = new Canvas(stage, description);
    return { title, tab, view, draw: () => draw(view, stage) };
  };
}

export const PANELS = {
  people: peoplePanel,
  twin: (stage: Stage) => peoplePanel(stage, 1),
  curves: curvesPanel,
  costs: costsPanel,
  loads: chart(drawLoads, "Viral loads", "The viral loads of a few of the cases over time", "Loads"),
  histogram: chart(drawHistogram, "Load histogram", "The loads of today's cases, and their kinetic limit", "Histogram"),
  means: chart(drawMeans, "Mean loads", "The mean viral load in each compartment over time", "Means"),
  tree: chart(drawTree, "Transmission tree", "The transmission tree: who infected whom, and when", "Tree"),
  newCases: chart(drawNewCases, "New cases", "The number of new cases on each day"),
  reproduction: chart(drawReproduction, "Effective reproduction number", "The effective R over time", "Effective R"),
  beds: chart(drawSevere, "People who need a bed", "The number of people who need a bed, over time"),
};
