// Predicting: a student draws the curve with a finger, a mouse or the arrow keys, before the run.
import { peakOf } from "../data/counting";
import { blankGuess, type Guess, guessedPeak, strokeGuess } from "../data/guess";
import type { Stage } from "../data/stage";
import { clamp } from "../data/tools";
import type { Point } from "../data/types";
import type { Canvas } from "../drawing/canvas";
import { button, h, setShown, setText, whole } from "../drawing/dom";
import { ACCENT } from "../drawing/markers";

export const GUESS = { colour: ACCENT, width: 3, dash: [7, 5] };
const KEY_DAYS = 5;
const ARROWS: Record<string, Point> = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ASK = "How many will be infectious? Draw it, by hand or with the arrow keys.";

export function beginGuess(stage: Stage): void {
  stage.jumpTo(0);
  stage.guess = blankGuess(stage.run.cast.population, stage.days);
}

function promptOf({ run, awaitsGuess }: Stage, guess: Guess): string {
  const [guessed, seen] = [guessedPeak(guess), peakOf(run.infectious)];
  const yours = guessed.height ? `Your peak: ${whole(guessed.height)} on day ${guessed.day}.` : "";
  if (!guess.closed) return yours ? `${yours} ${awaitsGuess ? "" : "Now press Play."}` : ASK;
  if (!guess.revealed) return yours || "You drew no curve.";
  return `${yours} The run's${run.isOverBy(run.last) ? "" : " so far"}: ${whole(seen.height)} on day ${seen.day}.`;
}

export function sketch(stage: Stage, view: Canvas) {
  const { canvas } = view;
  const isDrawing = () => !!stage.guess && !stage.guess.closed;
  const placeOf = (event: PointerEvent) => view.valuesAt([event.offsetX, event.offsetY]);
  let nib: Point = [0, 0];
  const stroke = (from: Point, to: Point) => {
    if (stage.guess) strokeGuess(stage.guess, from, to);
    nib = to;
    stage.changed();
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (!isDrawing()) return;
    canvas.setPointerCapture(event.pointerId);
    stroke(placeOf(event), placeOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (isDrawing() && canvas.hasPointerCapture(event.pointerId)) stroke(nib, placeOf(event));
  });
  canvas.addEventListener("keydown", (event) => {
    if (!stage.guess || !isDrawing() || !Object.hasOwn(ARROWS, event.key)) return;
    event.preventDefault();
    const [{ values, top }, [across, up]] = [stage.guess, ARROWS[event.key]];
    const day = clamp(Math.round(nib[0]) + across * KEY_DAYS, 0, values.length - 1);
    const people = clamp((values[day] ?? nib[1]) + (up * top) / 25, 0, top);
    const before = Math.max(0, day - KEY_DAYS);
    stroke(up ? [before, values[before] ?? people] : nib, [day, people]); // the last stretch follows the nib
  });

  const start = button("Predict", () => {
    if (stage.guess) return stage.set({ guess: null });
    beginGuess(stage);
    nib = [0, 0];
    Object.assign(canvas, { tabIndex: 0 }).focus({ preventScroll: true });
  });
  const text = h("p", { role: "status" });
  const footer = h(".prompt", { hidden: true }, text);

  function prepare() {
    start.setAttribute("aria-pressed", String(!!stage.guess));
    start.disabled = stage.awaitsGuess;
    canvas.classList.toggle("vs-drawing", isDrawing());
    canvas.tabIndex = isDrawing() ? 0 : -1;
    setShown(footer, !!stage.guess);
    if (stage.guess) setText(text, promptOf(stage, stage.guess));
  }

  function drawNib() {
    if (!isDrawing()) return;
    view.pick = () => undefined;
    view.circle(view.at(...nib), 5).stroke({ colour: ACCENT, width: 2 });
  }

  return { start, footer, prepare, drawNib };
}
