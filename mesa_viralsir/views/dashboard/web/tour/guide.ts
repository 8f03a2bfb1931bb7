// A chapter's words: the idea, a guess, something to do, and then what it shows.
import { button, h, type Part, setShown, setText } from "../../../replay/web/drawing/dom";
import { controlList, inWords, type Worded } from "../controls/control";
import { bound, refresh } from "../controls/elements";
import type { Live } from "../state/live";
import type { Chapter, Control } from "../state/protocol";
import { explanationOf, figuresOf, filledIn } from "./figures";

type NextStep = [text: string, target: Element | null];

const paragraphs = (text: string) => text.split(/\n\s*\n/).map((one) => one && h("p", {}, one));

/** What the run on show has come to. A challenge `isDone` only once it is met. */
function endingOf(live: Live, chapter: Chapter): { verdict: string; explanation: string; isDone: boolean } | null {
  if (!live.tour.isAnswered) return null;
  if (chapter.is_withheld) return { verdict: "", explanation: "Your teacher will reveal the answer.", isDone: false };
  const [figures, { choices, answer }, { choice }] = [figuresOf(live), chapter, live.tour.here];
  const isDone = !Object.keys(chapter.prices).length || figures.within_beds >= figures.needed;
  // A single run answers the question only with the settings that it was asked about.
  const isAboutIt = isDone && (chapter.futures > 0 || chapter.is_as_asked);
  const verdict =
    !answer || !isAboutIt ? "" : answer === choice ? "✓ You guessed right." : `The answer: ${choices[answer - 1]}.`;
  return { verdict: filledIn(verdict, figures), explanation: explanationOf(chapter, figures), isDone };
}

/** Keeps the next thing to do in view, on a screen that cannot hold a whole chapter. */
function cue() {
  let [text, target, place]: [...NextStep, string] = ["", null, ""];
  const go = () => target?.scrollIntoView({ block: "nearest" });
  const element = button("", go, { class: "vs-cue vs-primary", hidden: true });
  const point = (entries: IntersectionObserverEntry[]) => {
    const { intersectionRatio, boundingClientRect } = entries[entries.length - 1];
    setText(element, `${boundingClientRect.top < innerHeight / 3 ? "↑" : "↓"} ${text}`);
    setShown(element, intersectionRatio < 0.6);
  };
  const watcher = new IntersectionObserver(point, { threshold: [0, 0.6] });
  /** Within a `chapter` the page follows the steps. A new one is read from its top. */
  const show = (chapter: string, step: NextStep) => {
    if (step[0] === text && step[1] === target && chapter === place) return;
    if (chapter === place && step[0] !== text) requestAnimationFrame(go); // once the panels have been laid out
    [text, target, place] = [...step, chapter];
    watcher.disconnect();
    setShown(element, false);
    if (target) watcher.observe(target);
  };
  return { element, show };
}

export function guide(live: Live, root: HTMLElement): Part & { opener: HTMLElement } {
  const { tour, pupil } = live;
  let chapter: Chapter; // the last that was on show, since the guide is hidden in free play
  let ended: ReturnType<typeof endingOf> = null;
  let focusOn: (() => HTMLElement | null) | null = null;
  const filled = (text: string) => (text.includes("{") ? filledIn(text, figuresOf(live)) : text);

  const chooser: HTMLSelectElement = bound(h("select", { "aria-label": "Chapter" }), {
    options: () => tour.contents.map(({ name, title }, at, all) => [name, `${at + 1} of ${all.length}: ${title}`]),
    update: () => document.activeElement === chooser || Object.assign(chooser, { value: chapter.name }),
  });
  chooser.onchange = () => tour.open(chooser.value);
  const opening = bound(h(".opening", { tabindex: -1 }), {
    key: () => filled(chapter.text),
    content: () => paragraphs(filled(chapter.text)),
  });

  const choose = (choice: number) => () => {
    tour.choose(choice);
    if (pupil.isAsked) pupil.exchange();
    const first = () => doing.querySelector<HTMLElement>("input, select, button:not([hidden])");
    const onward = () => first() ?? root.querySelector<HTMLElement>(".vs-transport button");
    focusOn = () => (live.awaitsGuess ? guess.querySelector("button") : onward());
  };
  const isOpen = () => (pupil.isAsked ? pupil.phase === "guess" : !tour.here.isClosed);
  const answers = () => {
    const [choices, { choice }] = [chapter.choices.map(filled), tour.here];
    if (!choice) return isOpen() && h(".choices", {}, ...choices.map((text, at) => button(text, choose(at + 1))));
    const change = isOpen() && button("Change", choose(0), { class: "vs-named", "aria-label": "Change my guess" });
    return h("p.chosen", {}, "Your guess: ", h("b", {}, choices[choice - 1]), " ", change);
  };
  const guess = bound(h(".guess"), {
    key: () => [[chapter.question, ...chapter.choices].map(filled), tour.here.choice, isOpen()],
    content: () => [chapter.question && h("h2", {}, filled(chapter.question)), answers()],
  });

  const task = bound(h("p.task"), { text: () => (ended ? "" : filled(chapter.task)) });
  const plain = (one: Control): Worded => ({ ...one, help: "", ...(one.slider && { words: inWords.bind(null, one) }) });
  const sliders = controlList(live, () => chapter.controls.map(plain), h(".sliders"));
  const progress = () => `Running: ${tour.futures.length} of ${chapter.futures}`;
  const many = button("", () => tour.isRunning || tour.runFutures(), { class: "vs-inviting" });
  bound(many, {
    shown: () => chapter.futures,
    text: () => (tour.isRunning ? progress() : `Run ${chapter.futures} futures`),
  });
  const doing = bound(h(".doing", {}, task, sliders, many), { shown: () => !live.awaitsGuess });

  const found = bound(h(".found", { role: "status" }), {
    key: () => ended,
    content: () => [ended?.verdict && h("p", {}, h("b", {}, ended.verdict)), ended && paragraphs(ended.explanation)],
  });
  const again = button("Try with new luck", () => live.edit("seed", null));
  const following = () => tour.contents[tour.contents.findIndex((one) => one.name === chapter.name) + 1];
  const next = button("", () => tour.open(following()?.name));
  bound(again, { shown: () => ended && !chapter.futures });
  bound(next, {
    text: () => (!ended?.isDone ? "Skip" : following() ? "Next" : "Finish"),
    update: () => next.classList.toggle("vs-primary", !!ended?.isDone),
  });
  const [ending, pointer] = [h(".card.ending", {}, found, h(".onward", {}, again, next)), cue()];
  const asking = h(".card.asking", {}, chooser, opening, guess, doing);
  const element = h("section.guide", { "aria-label": "Tour" }, asking, ending, pointer.element);
  bound(element, { shown: () => live.chapter });

  function nextStep(): NextStep {
    const panel = (name: string) => root.querySelector(`.vs-scene > ${name}`);
    if (!live.chapter) return ["", null];
    if (chapter.draw && live.guess && !live.guess.closed) return ["Draw your guess", panel(".vs-curves")];
    if (live.awaitsGuess) return ["Make your guess", guess];
    if (live.selected !== null) return ["", null];
    if (tour.isRunning) return ["Watch the futures", panel(".vs-futures")];
    if (live.playing) return ["Watch it", panel(".vs-curves") ?? panel("*")];
    return ended ? ["See what it shows", ending] : ["Your task", doing];
  }

  let shown: string | undefined;
  function draw() {
    const name = live.chapter?.name ?? "";
    // A reader at the keyboard goes on from the top of the new chapter, unless they are leafing through.
    if (name && name !== (shown ?? name) && document.activeElement !== chooser) {
      focusOn = () => opening;
      root.scrollTop = element.scrollTop = 0;
    }
    [shown, chapter, ended] = [name, live.chapter ?? chapter, live.chapter && endingOf(live, live.chapter)];
    refresh(element);
    pointer.show(name, nextStep());
    focusOn?.()?.focus({ preventScroll: true });
    focusOn = null;
  }

  const resumed = () => (tour.contents.find((one) => one.name === tour.latest) ?? tour.contents[0]).name;
  const opener = button("", () => tour.open(live.chapter ? "" : resumed()), { class: "vs-toggle" });
  return { element, draw, opener: bound(opener, { text: () => (live.chapter ? "Free play" : "Tour") }) };
}
