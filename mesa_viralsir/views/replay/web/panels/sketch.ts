// Predicting: a student draws the curve with a finger, a mouse or the arrow keys, before the run.
import { peakOf } from "../data/counting";
import { blankGuess, guessedPeak, strokeGuess } from "../data/guess";
import type { Stage } from "../data/stage";
import type { Canvas } from "../drawing/canvas";
import { button, h, setShown, setText, whole } from "../drawing/dom";

export const GUESS = { colour: "#0065a0", width: 3, dash: [7, 5] };
const KEY_DAYS = 5;
const ASK = "How many will be infectious? Draw it, by hand or with the arrow keys.";

export function beginGuess(stage: Stage): void {
  stage.play(false);
  stage.goTo(0);
  stage.guess = blankGuess(stage.run.cast.population, stage.days);
}

export function sketch(stage: Stage, view: Canvas) {
  const { canvas } = view;
  const isDrawing = () => !!stage.guess && !stage.guess.closed;
  let [nib, down]: [[number, number], boolean] = [[0, 0], false];
  const lineTo = (point: [number, number]) => {
    if (stage.guess) strokeGuess(stage.guess, nib, point);
    nib = point;
    stage.changed();
  };
  canvas.addEventListener("pointerdown", (event) => {
    if (!isDrawing()) return;
    canvas.setPointerCapture(event.pointerId);
    [down, nib] = [true, view.valuesAt(event.offsetX, event.offsetY)];
    lineTo(nib);
  });
  canvas.addEventListener("pointermove", (event) => down && lineTo(view.valuesAt(event.offsetX, event.offsetY)));
  canvas.addEventListener("lostpointercapture", () => {
    down = false;
  });
  canvas.addEventListener("keydown", (event) => {
    const { guess } = stage;
    const [across, up] =
      { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key] ?? [];
    if (!guess || !isDrawing() || across === undefined) return;
    event.preventDefault();
    const day = Math.max(0, Math.min(guess.values.length - 1, Math.round(nib[0]) + across * KEY_DAYS));
    const people = Math.max(0, Math.min(guess.top, (guess.values[day] ?? nib[1]) + (up * guess.top) / 25));
    const before = Math.max(0, day - KEY_DAYS);
    if (up) nib = [before, guess.values[before] ?? people]; // the last stretch follows the nib
    lineTo([day, people]);
  });

  const start = button("Predict", () => {
    if (stage.guess) stage.guess = null;
    else {
      beginGuess(stage);
      nib = [0, 0];
      canvas.tabIndex = 0;
      canvas.focus({ preventScroll: true });
    }
    stage.changed();
  });
  const text = h("p", { role: "status" });
  const footer = h(".prompt", { hidden: true }, text);

  function prepare() {
    const { guess, run } = stage;
    start.setAttribute("aria-pressed", String(!!guess));
    start.disabled = stage.awaitsGuess;
    canvas.classList.toggle("vs-drawing", isDrawing());
    canvas.tabIndex = isDrawing() ? 0 : -1;
    setShown(footer, !!guess);
    if (!guess) return;
    const [guessed, seen] = [guessedPeak(guess), peakOf(run.infectious)];
    const yours = guessed.height ? `Your peak: ${whole(guessed.height)} on day ${guessed.day}.` : "";
    if (isDrawing()) setText(text, yours ? `${yours} ${stage.afterGuess}` : ASK);
    else if (!guess.revealed) setText(text, yours || "You drew no curve.");
    else
      setText(
        text,
        `${yours} The run's${run.isOverBy(run.last) ? "" : " so far"}: ${whole(seen.height)} on day ${seen.day}.`,
      );
  }

  function drawNib() {
    if (!isDrawing()) return;
    view.pick = () => null;
    view.pen.beginPath();
    view.pen.arc(view.x(nib[0]), view.y(nib[1]), 5, 0, 7);
    view.stroke({ colour: GUESS.colour, width: 2 });
  }

  return { start, footer, prepare, drawNib };
}
