// Puts the parts together, and draws them when something has changed.
import { type Message, SPEEDS, type Stage } from "../data/stage";
import { button, type Child, h, iconButton, type Part, setText } from "../drawing/dom";
import { card } from "../panels/card";
import { PANELS } from "../panels/catalogue";
import { cautions, figures, legend, type Remedies } from "../panels/figures";
import { inspector } from "../panels/inspector";
import { type Planner, timeline } from "./timeline";

const LINGER = 6000; // ms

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
  const rewind = iconButton("rewind", "Back to day 0", () => stage.jumpTo(0));
  const step = button("Step", () => stage.jumpTo((stage.playing ? stage.day : stage.wanted) + 1));
  const speeds = SPEEDS.map((value) => h("option", { value }, `${value} day${value > 1 ? "s" : ""}/s`));
  const speed = h("select.full", { "aria-label": "Speed" }, speeds);
  speed.onchange = () => stage.set({ speed: +speed.value });
  const [day, line] = [h("b.day"), timeline(stage, live?.planner)];
  const draw = () => {
    setText(play, stage.playing ? "Pause" : stage.hasEnded ? "Replay" : "Play");
    play.disabled = step.disabled = stage.awaitsGuess;
    setText(day, `Day ${stage.day}`);
    if (+speed.value !== stage.speed) speed.value = String(stage.speed);
    line.draw();
  };
  return {
    element: h(".transport", {}, play, rewind, step, speed, day, line.element, elementsOf(live?.transport)),
    draw,
  };
}

export function wholePage(stage: Stage, root: HTMLElement, live?: Additions): Part[] {
  const toggle = button("", () => stage.set({ view: stage.view === "simple" ? "full" : "simple" }), {
    class: "vs-view",
  });
  const { people, twin, curves, loads, histogram, means, tree, newCases, reproduction, costs } = PANELS;
  const spread = card(stage, "spread", [newCases(stage), reproduction(stage), costs(stage, live?.offerTwin)]);
  const body = [
    cautions(stage, live?.remedies),
    figures(stage, !!live),
    legend(stage),
    card(stage, "twin", [twin(stage)]),
    card(stage, "people", [people(stage)]),
    inspector(stage),
    card(stage, "curves", [curves(stage)]),
    card(stage, "loads", [loads(stage), histogram(stage), means(stage), tree(stage)]),
    spread,
    ...(live?.body ?? []),
  ];
  const title = h(".title", {}, h("h1", {}, "Viral-load SIR"), live?.subtitle.element);
  const [header, bar] = [h("header", {}, title, elementsOf(live?.top), toggle), transport(stage, live)];
  const main = h(".body", { role: root.matches(".vs-window") && "main" }, elementsOf(body));
  root.append(h(".page", {}, header, live?.banner.element, bar.element, main));

  function draw() {
    const isNewlySimple = stage.view === "simple" && root.dataset.view === "full"; // which has no tabs
    if (stage.twin && (isNewlySimple || !root.matches(".vs-twins"))) spread.choose(2);
    setText(toggle, stage.view === "simple" ? "Full view" : "Simple view");
    if (root.dataset.view !== stage.view) root.dataset.view = stage.view;
    root.classList.toggle("vs-twins", !!stage.twin);
    root.classList.toggle("vs-following", stage.selected !== null);
  }

  const added = live ? [live.subtitle, live.banner, ...live.top, ...live.transport] : [];
  return [{ element: header, draw }, bar, ...body, ...added];
}

export function makeRoot(fillsWindow: boolean): HTMLElement {
  // The attribute keeps JupyterLab's shortcuts off our keys.
  return h(fillsWindow ? ".root.window" : ".root", { "data-lm-suppress-shortcuts": "true" });
}

/** The page's one place for messages. Errors and notes stay until they are dismissed. */
function notice(stage: Stage): Part {
  const element = h(".notice", { role: "alert" });
  const dismiss = () => stage.say(null);
  let shown: Message | null = null;

  function draw() {
    const { message } = stage;
    if (message === shown) return;
    shown = message;
    if (!message) return element.replaceChildren();
    const { lines, tone, action } = message;
    if (tone === "done") setTimeout(() => stage.message === message && dismiss(), LINGER);
    const act = () => {
      dismiss();
      action?.[1]();
    };
    const text = h("", {}, ...lines.map((line) => h("p", {}, line)));
    const close = iconButton("close", "Dismiss", dismiss);
    element.replaceChildren(h(`.${tone}`, {}, text, action && button(action[0], act), close));
  }

  return { element, draw };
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
  let [due, isRequested]: [Part[], boolean] = [[], false];
  const wake = () => {
    if (!isRequested && !signal?.aborted) requestAnimationFrame(frame);
    isRequested = true;
  };
  stage.onChange = () => {
    due = parts;
    wake();
  };

  function frame() {
    if (isReady()) stage.tick(performance.now());
    const drawn = due;
    [due, isRequested] = [[], false];
    message.draw();
    if (!isReady()) return;
    const moving = drawn.filter((part) => part.draw() === true);
    if (!due.length) due = moving;
    if (root.dataset.day !== String(stage.day)) root.dataset.day = String(stage.day);
    if (stage.playing || moving.length) wake();
  }

  stage.changed();
}
