// A chapter's words: the idea, a guess, something to do, and then what it shows.
import { button, fill, h, type Part, setOptions, setShown, setText } from "../../../replay/web/drawing/dom";
import { control, worded } from "../controls/control";
import type { Live } from "../state/live";
import type { Chapter } from "../state/protocol";
import { cue, type NextStep } from "./cue";
import { explanationOf, figuresOf, filledIn } from "./figures";

const paragraphs = (text: string) => text.split(/\n\s*\n/).map((one) => one && h("p", {}, one));

/** What the run on show has come to. A challenge `isDone` only once it is met. */
function endingOf(live: Live, chapter: Chapter): { verdict: string; explanation: string; isDone: boolean } | null {
  if (!live.tour.isAnswered) return null;
  if (chapter.is_withheld) return { verdict: "", explanation: "Your teacher will reveal the answer.", isDone: false };
  const [figures, { choices, answer }, { choice }] = [figuresOf(live), chapter, live.tour];
  const isDone = !Object.keys(chapter.prices).length || figures.within_beds >= figures.needed;
  // A single run answers the question only with the settings that it was asked about.
  const isAboutIt = isDone && (chapter.futures > 0 || chapter.is_as_asked);
  const verdict =
    !answer || !isAboutIt ? "" : answer === choice ? "✓ You guessed right." : `The answer: ${choices[answer - 1]}.`;
  return { verdict: filledIn(verdict, figures), explanation: explanationOf(chapter, figures), isDone };
}

/** Which chapter this is, with the way to any other. */
function navigation(live: Live) {
  const { tour } = live;
  const chooser = h("select", { "aria-label": "Chapter" });
  chooser.onchange = () => tour.open(chooser.value);
  const place = () => tour.contents.findIndex((one) => one.name === live.chapter?.name);
  const next = button("Next", () => tour.open(tour.contents[place() + 1]?.name));
  const draw = (isDone: boolean) => {
    const options = tour.contents.map(({ name, title }, at, all) => [name, `${at + 1} of ${all.length}: ${title}`]);
    setOptions(chooser, options);
    if (document.activeElement !== chooser) chooser.value = live.chapter?.name ?? "";
    setText(next, !isDone ? "Skip" : place() + 1 < tour.contents.length ? "Next" : "Finish");
    next.classList.toggle("vs-primary", isDone);
  };
  return { chooser, next, draw };
}

export function guide(live: Live, root: HTMLElement): Part & { opener: Part } {
  const { tour } = live;
  const [way, opening, guess, sliders] = [
    navigation(live),
    h(".opening", { tabindex: -1 }),
    h(".guess"),
    h(".sliders"),
  ];
  const [task, found] = [h("p.task"), h(".found", { role: "status" })];
  const many = button("", () => tour.isRunning || tour.runFutures(), { class: "vs-inviting" });
  const again = button("Try with new luck", () => live.edit("seed", null));
  const doing = h(".doing", {}, task, sliders, many);
  const [ending, pointer] = [h(".card.ending", {}, found, h(".onward", {}, again, way.next)), cue()];
  const filled = (text: string) => (text.includes("{") ? filledIn(text, figuresOf(live)) : text);
  const element = h(
    "section.guide",
    { hidden: true, "aria-label": "Tour" },
    h(".card.asking", {}, way.chooser, opening, guess, doing),
    ending,
    pointer.element,
  );
  const toggle = button("", () => (live.chapter ? tour.open() : tour.resume()), { class: "vs-toggle" });
  let [shown, made]: [string | null, ReturnType<typeof control>[]] = [null, []];
  let focusOn: (() => HTMLElement | null) | null = null;

  const choose = (choice: number) => () => {
    tour.choose(choice);
    if (live.pupil.isAsked) live.pupil.exchange();
    const first = () => doing.querySelector<HTMLElement>("input, select, button:not([hidden])");
    const onward = () => first() ?? root.querySelector<HTMLElement>(".vs-transport button");
    focusOn = () => (live.awaitsGuess ? guess.querySelector("button") : onward());
  };

  function drawGuess(chapter: Chapter) {
    const isClosed = live.pupil.isAsked ? live.pupil.phase !== "guess" : tour.here.isClosed;
    const [asked, choices] = [filled(chapter.question), chapter.choices.map(filled)];
    fill(guess, [asked, choices, tour.choice, isClosed], () => {
      const question = asked && h("h2", {}, asked);
      if (!tour.choice)
        return [question, !isClosed && h(".choices", {}, ...choices.map((text, at) => button(text, choose(at + 1))))];
      const change = !isClosed && button("Change", choose(0), { class: "vs-named", "aria-label": "Change my guess" });
      return [question, h("p.chosen", {}, "Your guess: ", h("b", {}, choices[tour.choice - 1]), " ", change)];
    });
  }

  function nextStep(chapter: Chapter, hasEnded: boolean): NextStep {
    const panel = (name: string) => root.querySelector(`.vs-scene > ${name}`);
    const isBlank = !!live.guess && !live.guess.closed;
    if (chapter.draw && isBlank) return { text: "Draw your guess", target: panel(".vs-curves") };
    if (live.awaitsGuess) return { text: "Make your guess", target: guess };
    if (live.selected !== null) return { text: "", target: null };
    if (tour.isRunning) return { text: "Watch the futures", target: panel(".vs-futures") };
    if (live.playing) return { text: "Watch it", target: panel(".vs-curves") ?? panel("*") };
    return hasEnded ? { text: "See what it shows", target: ending } : { text: "Your task", target: doing };
  }

  function drawDoing(chapter: Chapter, hasEnded: boolean) {
    setShown(doing, !live.awaitsGuess);
    setText(task, hasEnded ? "" : filled(chapter.task));
    fill(sliders, [chapter.name, chapter.controls.map((one) => one.name)], () => {
      made = chapter.controls.map((one) => control(live, { ...one, help: "" }, one.slider ? worded(one) : undefined));
      return made.map((one) => one.element);
    });
    for (const [at, one] of made.entries()) one.show(chapter.controls[at].value);
    setShown(many, chapter.futures > 0);
    const progress = `Running: ${tour.futures.length} of ${chapter.futures}`;
    setText(many, tour.isRunning ? progress : `Run ${chapter.futures} futures`);
  }

  function draw() {
    const { chapter } = live;
    setText(toggle, chapter ? "Free play" : "Tour");
    setShown(element, !!chapter);
    // A reader at the keyboard goes on from the top of the new chapter, unless they are leafing through.
    if (shown !== null && chapter && shown !== chapter.name && document.activeElement !== way.chooser) {
      focusOn = () => opening;
      root.scrollTop = element.scrollTop = 0;
    }
    shown = chapter?.name ?? "";
    if (!chapter) return pointer.show("", { text: "", target: null });
    const ended = endingOf(live, chapter);
    way.draw(!!ended?.isDone);
    const text = filled(chapter.text);
    fill(opening, text, () => paragraphs(text));
    drawGuess(chapter);
    drawDoing(chapter, !!ended);
    fill(found, ended, () =>
      ended ? [ended.verdict && h("p", {}, h("b", {}, ended.verdict)), paragraphs(ended.explanation)] : [],
    );
    setShown(again, !!ended && !chapter.futures);
    pointer.show(chapter.name, nextStep(chapter, !!ended));
    focusOn?.()?.focus({ preventScroll: true });
    focusOn = null;
  }

  return { element, draw, opener: { element: toggle, draw() {} } };
}
