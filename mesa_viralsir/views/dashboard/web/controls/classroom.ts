// The teacher's view: the address as a QR code, everyone's guesses, and then their runs.
import { Canvas } from "../../../replay/web/drawing/canvas";
import { button, download, fill, h, type Part, setOptions, setShown, setText } from "../../../replay/web/drawing/dom";
import { type Key, penOf } from "../../../replay/web/drawing/markers";
import { card, type Panel } from "../../../replay/web/panels/card";
import { CROSS, drawMany, MANY } from "../../../replay/web/panels/many";
import { GUESS } from "../../../replay/web/panels/sketch";
import { oneAtATime } from "../state/connection";
import type { Live } from "../state/live";
import type { ClassPicture } from "../state/protocol";
import { filledIn } from "../tour/figures";
import { askFirst, deliberate } from "./dialog";

const QUIET = 4; // modules of white round a QR code
const OTHER = { colour: "#aab3c0", width: 1.2, dash: [3, 3] };
const WHEN = { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" } as const;
const SKETCH = { ...GUESS, width: 2, alpha: 0.6 };

type Counted = Pick<ClassPicture, "fates" | "repeats" | "phase" | "played" | "choices" | "sketches">;

export function summaryOf({ fates, repeats, phase, played, choices, sketches }: Counted): string {
  const guesses = choices.length + sketches.length;
  const count = `${guesses} ${guesses === 1 ? "guess" : "guesses"}`;
  if (phase !== "reveal") return phase === "guess" ? `${count} so far.` : `${count}. Runs, still hidden: ${played}.`;
  if (!played) return "No runs yet. Each appears here as it plays.";
  const { "died out": died = 0, going = 0 } = fates;
  const decided = played - going;
  return [
    decided && `${died} of ${decided} died out early (${Math.round((100 * died) / decided)}%).`,
    going && `${going} could still go either way.`,
    repeats && `${repeats} more with a seed already counted.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** A bar for each of a question's choices. The answer is marked only once the runs are revealed. */
function votesOf({ chapter, choices, phase }: ClassPicture) {
  if (!chapter?.choices.length) return [];
  const bars = chapter.choices.map((choice, at) => {
    const text = filledIn(choice, chapter.figures);
    const votes = choices.filter((one) => one === at + 1).length;
    const isRight = phase === "reveal" && chapter.answer === at + 1;
    const bar = h("meter", { value: votes, max: Math.max(1, choices.length), "aria-label": text });
    return h("li", { class: isRight && "vs-right" }, h("span", {}, isRight && "✓ ", text), bar, h("b", {}, `${votes}`));
  });
  return [h("h2", {}, filledIn(chapter.question, chapter.figures)), h("ol", {}, bars)];
}

function codeOf(rows: string[], address: string): HTMLCanvasElement {
  const side = rows.length + 2 * QUIET;
  const canvas = h("canvas.code", { width: side, height: side, role: "img", "aria-label": `QR code of ${address}` });
  const pen = Object.assign(penOf(canvas), { fillStyle: "#fff" });
  pen.fillRect(0, 0, side, side);
  pen.fillStyle = "#000";
  rows.forEach((row, y) => {
    for (let x = 0; x < row.length; x++) if (row[x] === "1") pen.fillRect(QUIET + x, QUIET + y, 1, 1);
  });
  return canvas;
}

function chart(live: Live, pictured: () => ClassPicture | undefined): Panel {
  const view = new Canvas(live, "The number infectious over time, in each student's run");
  const summary = h("p.summary");
  return {
    title: "The class's outbreaks",
    view,
    footer: summary,
    draw() {
      const picture = pictured();
      if (!picture) return {};
      const { runs, others, sketches, title } = picture;
      const curves = [
        ...others.map((values) => ({ values, stroke: OTHER })),
        ...sketches.map((values) => ({ values, stroke: SKETCH })),
        ...runs.map((one) => ({ values: one.infectious, stroke: MANY.outbreak, diedOut: one.fate === "died out" })),
      ];
      drawMany(view, curves, "Infectious");
      setText(summary, summaryOf(picture));
      const keys: Key[] = [
        { text: title, stroke: MANY.outbreak },
        { text: "died out early", look: CROSS },
      ];
      if (sketches.length) keys.push({ text: "guesses", stroke: SKETCH });
      if (others.length) keys.push({ text: `${others.length} with other settings, not counted`, stroke: OTHER });
      return { keys, caption: summary.textContent ?? "" };
    },
  };
}

export function classroom(live: Live, root: HTMLElement, signal: AbortSignal): Part & { opener: Part } {
  let picture: ClassPicture | undefined;
  const ask = async (action = "", values = {}) => {
    const reply = await live.ask("class", { action, seen: picture?.round, address: chooser.value, ...values });
    picture = reply.class ?? picture;
    for (const [name, text] of Object.entries(reply.files ?? {})) download(name, text);
    if (reply.error && !picture) setOpen(false);
  };
  const refresh = oneAtATime(() => ask());
  const beginning = (action: string, predict: () => boolean) =>
    deliberate(async () => {
      await ask();
      const text = h("p", {}, "This round's guesses and runs leave the screen. You can bring them back.");
      if (picture?.has_work && !(await askFirst("Begin a new round?", text, "Keep this round", "Begin a new one")))
        return;
      await ask(action, { predict: predict() });
      if (action === "hand out") live.say("Every tab now gets it, each with its own luck.");
    });
  const chooser = h("select", { "aria-label": "Address to show", onchange: refresh });
  const [code, curves] = [h(".invitation"), card(live, "class", [chart(live, () => picture)])];
  const give = button(
    "",
    beginning("hand out", () => !!live.guess),
  );
  const predict = button(
    "Have the class predict it first",
    beginning("hand out", () => true),
  );
  // These two keep their places, so that a second click never lands on another button.
  const play = button("Let them play", () => ask("play"), { class: "vs-inviting" });
  const reveal = button("Reveal the runs", () => ask("reveal"), { class: "vs-inviting" });
  const earlier = h("select", { "aria-label": "Earlier rounds" });
  const back = h(
    ".row",
    {},
    earlier,
    button(
      "Bring back",
      deliberate(() => ask("bring back", { number: +earlier.value })),
    ),
  );
  const actions = [
    give,
    predict,
    h(".pair", {}, play, reveal),
    h(
      ".pair",
      {},
      button(
        "Clear the picture",
        beginning("clear", () => false),
      ),
      button(
        "Download the work",
        deliberate(() => ask("download")),
      ),
    ),
    h(".earlier", {}, back),
  ];
  const votes = h("section.card.votes", { hidden: true, "aria-label": "The class's guesses" });
  const element = h(
    ".classroom",
    { hidden: true },
    h("section.card.join", {}, h("h2", {}, "Join in"), code, chooser, actions),
    h(".gathered", {}, votes, curves.element),
  );
  const toggle = button("Class", () => setOpen(!!element.hidden), { "aria-pressed": "false", hidden: true });
  const timer = setInterval(() => element.hidden || refresh(), 1000);
  signal.addEventListener("abort", () => clearInterval(timer));

  function setOpen(open: boolean) {
    live.showsClass = open;
    live.play(false);
  }

  function draw() {
    setShown(toggle, live.teaches);
    if (live.showsClass && element.hidden) refresh();
    setShown(element, live.showsClass);
    root.classList.toggle("vs-teaching", live.showsClass);
    toggle.setAttribute("aria-pressed", String(live.showsClass));
    if (element.hidden || !picture) return;
    const shown = picture;
    setText(give, live.chapter ? "Give the class this chapter" : "Give the class my scenario");
    setShown(predict, !live.chapter);
    const focused = document.activeElement;
    [play.disabled, reveal.disabled] = [shown.phase !== "guess", shown.phase !== "play"];
    if (focused === play && play.disabled) reveal.focus();
    const begun = (seconds: number) => new Date(1000 * seconds).toLocaleString([], WHEN);
    setOptions(
      earlier,
      shown.earlier.map((one) => [`${one.number}`, `${begun(one.begun)}: ${one.title}`]),
    );
    setShown(back, shown.earlier.length > 0);
    setShown(votes, !!shown.chapter?.choices.length);
    fill(votes, [shown.chapter, shown.choices, shown.phase], () => votesOf(shown));
    // The address by which this tab came is the surest, unless only this machine can use it.
    const own = /^(127\.|localhost$|\[::1\]$)/.test(location.hostname) ? [] : [location.origin + location.pathname];
    const addresses = [...new Set([...own, ...picture.addresses])];
    setOptions(
      chooser,
      addresses.map((one) => [one, one]),
    );
    setShown(chooser, addresses.length > 1);
    const { address, code: rows } = picture;
    fill(code, [address, addresses], () =>
      addresses.length
        ? [address && [codeOf(rows, address), h("p.address", {}, address)]]
        : [
            h(
              "p",
              {},
              "Only this computer can reach the page. To let a class in, start it with ",
              h("code", {}, "viralsir serve --host 0.0.0.0"),
            ),
          ],
    );
    curves.draw();
  }

  return { element, draw, opener: { element: toggle, draw() {} } };
}
