// Puts the parts together, and draws them when something has changed.
import { SPEEDS, type Stage } from "../data/stage";
import { button, type Child, h, iconButton, type Part, setText } from "../drawing/dom";
import { card } from "../panels/card";
import { cautions, type Remedies } from "../panels/cautions";
import { costsPanel, newCasesPanel, reproductionPanel } from "../panels/costs";
import { curvesPanel, meansPanel } from "../panels/curves";
import { figures, legend } from "../panels/figures";
import { histogramPanel } from "../panels/histogram";
import { inspector } from "../panels/inspector";
import { loadsPanel } from "../panels/loads";
import { peoplePanel } from "../panels/people";
import { treePanel } from "../panels/tree";
import { notice } from "./notice";
import { type Planner, timeline } from "./timeline";

/** What the live page adds to a replay. */
export interface Additions {
  top: Part[];
  transport: Part[];
  body: Part[];
  planner: Planner;
  offerTwin: Child;
  remedies: Remedies;
  subtitle: Part;
  banner: Part;
}

const elementsOf = (parts: Part[] = []) => parts.map((part) => part.element);

function transport(stage: Stage, live?: Additions): Part {
  const play = button("Play", () => stage.play(!stage.playing), { class: "vs-primary" });
  const jump = (day: () => number) => () => {
    stage.play(false);
    stage.goTo(day());
  };
  const step = button(
    "Step",
    jump(() => stage.wanted + 1),
  );
  const speed = h(
    "select.full",
    { "aria-label": "Speed" },
    SPEEDS.map((value) => h("option", { value }, `${value} day${value > 1 ? "s" : ""}/s`)),
  );
  speed.onchange = () => {
    stage.speed = +speed.value;
    stage.changed();
  };
  const [day, line] = [h("b.day"), timeline(stage, live?.planner)];
  const rewind = iconButton(
    "rewind",
    "Back to day 0",
    jump(() => 0),
  );
  const element = h(".transport", {}, play, rewind, step, speed, day, line.element, elementsOf(live?.transport));
  const draw = () => {
    setText(play, stage.playing ? "Pause" : stage.hasEnded ? "Replay" : "Play");
    play.disabled = step.disabled = stage.awaitsGuess;
    setText(day, `Day ${stage.day}`);
    if (+speed.value !== stage.speed) speed.value = String(stage.speed);
    line.draw();
  };
  return { element, draw };
}

export function wholePage(stage: Stage, root: HTMLElement, live?: Additions): Part[] {
  const toggle = button("", () => {
    stage.view = stage.view === "simple" ? "full" : "simple";
    stage.changed();
  });
  toggle.classList.add("vs-view");
  const spread = card(stage, "spread", [
    newCasesPanel(stage),
    reproductionPanel(stage),
    costsPanel(stage, live?.offerTwin),
  ]);
  const panels = [
    card(stage, "twin", [peoplePanel(stage, 1)]),
    card(stage, "people", [peoplePanel(stage)]),
    card(stage, "curves", [curvesPanel(stage)]),
    card(stage, "loads", [loadsPanel(stage), histogramPanel(stage), meansPanel(stage), treePanel(stage)]),
    spread,
  ];
  const [bar, numbers, key, person] = [transport(stage, live), figures(stage, !!live), legend(stage), inspector(stage)];
  const body = [
    cautions(stage, live?.remedies),
    numbers,
    key,
    ...panels.slice(0, 2),
    person,
    ...panels.slice(2),
    ...(live?.body ?? []),
  ];
  const header = h(
    "header",
    {},
    h(".title", {}, h("h1", {}, "Viral-load SIR"), live?.subtitle.element),
    elementsOf(live?.top),
    toggle,
  );
  root.append(
    h(
      ".page",
      {},
      header,
      live?.banner.element,
      bar.element,
      h(".body", { role: root.matches(".vs-window") && "main" }, elementsOf(body)),
    ),
  );

  const frame = {
    element: header,
    draw() {
      const isNewlySimple = stage.view === "simple" && root.dataset.view === "full"; // which has no tabs
      if (stage.twin && (isNewlySimple || !root.matches(".vs-twins"))) spread.choose(2);
      setText(toggle, stage.view === "simple" ? "Full view" : "Simple view");
      if (root.dataset.view !== stage.view) root.dataset.view = stage.view;
      root.classList.toggle("vs-twins", !!stage.twin);
      root.classList.toggle("vs-following", stage.selected !== null);
    },
  };
  return [frame, bar, ...body, ...(live ? [live.subtitle, live.banner, ...live.top, ...live.transport] : [])];
}

export function makeRoot(fillsWindow: boolean): HTMLElement {
  // The attribute keeps JupyterLab's shortcuts off our keys.
  return h(fillsWindow ? ".root.window" : ".root", { "data-lm-suppress-shortcuts": "true" });
}

/** Draws `parts` in each frame after a change, once the stage `isReady`, until `signal` aborts. */
export function keepDrawn(
  stage: Stage,
  root: HTMLElement,
  parts: Part[],
  isReady: () => boolean,
  signal?: AbortSignal,
) {
  const message = notice(stage);
  root.append(message.element);
  let [changed, requested, moving]: [boolean, boolean, Part[]] = [false, false, []];
  const wake = () => {
    if (!requested && !signal?.aborted) requestAnimationFrame(frame);
    requested = true;
  };
  stage.onChange = () => {
    changed = true;
    wake();
  };

  function frame() {
    if (isReady()) stage.tick(performance.now());
    const due = changed ? parts : moving;
    [changed, requested] = [false, false];
    message.draw();
    if (!isReady()) return;
    moving = due.filter((part) => part.draw() === true);
    if (root.dataset.day !== String(stage.day)) root.dataset.day = String(stage.day);
    if (stage.playing || moving.length) wake();
  }

  stage.changed();
}
