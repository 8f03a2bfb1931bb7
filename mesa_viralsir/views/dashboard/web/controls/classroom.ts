// A class. The teacher sees the address as a QR code, everyone's guesses, and then their runs.
import { Canvas } from "../../../replay/web/drawing/canvas";
import { button, h, setOptions, setShown, setText } from "../../../replay/web/drawing/dom";
import type { Key } from "../../../replay/web/drawing/markers";
import { Pen } from "../../../replay/web/drawing/pen";
import { card } from "../../../replay/web/panels/card";
import { CROSS, drawMany, MANY } from "../../../replay/web/panels/overtime";
import { GUESS } from "../../../replay/web/panels/sketch";
import type { Live } from "../state/live";
import { type ClassPicture, oneAtATime } from "../state/protocol";
import { filledIn } from "../tour/figures";
import { askFirst, bound, carefulButton } from "./elements";
import { downloadFiles } from "./menus";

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
  const sentences = [
    decided && `${died} of ${decided} died out early (${Math.round((100 * died) / decided)}%).`,
    going && `${going} could still go either way.`,
    repeats && `${repeats} more with a seed already counted.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** A bar for each of a question's choices. The answer is marked only once the runs are revealed. */
function votesOf({ chapter, choices, phase }: ClassPicture) {
  const bars = chapter?.choices.map((choice, at) => {
    const [text, votes] = [filledIn(choice, chapter.figures), choices.filter((one) => one === at + 1).length];
    const isRight = phase === "reveal" && chapter.answer === at + 1;
    const bar = h("meter", { value: votes, max: Math.max(1, choices.length), "aria-label": text });
    return h("li", { class: isRight && "vs-right" }, h("span", {}, isRight && "✓ ", text), bar, h("b", {}, `${votes}`));
  });
  return [chapter && h("h2", {}, filledIn(chapter.question, chapter.figures)), h("ol", {}, bars)];
}

function invitationOf({ address, code }: ClassPicture, canBeReached: boolean) {
  const advice = "Only this computer can reach the page. To let a class in, start it with ";
  if (!canBeReached) return [h("p", {}, advice, h("code", {}, "viralsir serve --host 0.0.0.0"))];
  const side = code.length + 2 * QUIET;
  const canvas = h("canvas.code", { width: side, height: side, role: "img", "aria-label": `QR code of ${address}` });
  const pen = Object.assign(new Pen(canvas).context, { fillStyle: "#fff" });
  pen.fillRect(0, 0, side, side);
  pen.fillStyle = "#000";
  for (const [y, row] of code.entries())
    for (let x = 0; x < row.length; x++) if (row[x] === "1") pen.fillRect(QUIET + x, QUIET + y, 1, 1);
  return [address && [canvas, h("p.address", {}, address)]];
}

function chart(live: Live, pictured: () => ClassPicture): HTMLElement {
  const [view, footer] = [new Canvas(live, "The number infectious over time, in each student's run"), h("p.summary")];
  const draw = () => {
    const [{ runs, others, sketches, title }, caption] = [pictured(), summaryOf(pictured())];
    const curves = [
      ...others.map((one) => ({ values: one.infectious, stroke: OTHER })),
      ...sketches.map((values) => ({ values, stroke: SKETCH })),
      ...runs.map((one) => ({ values: one.infectious, stroke: MANY.outbreak, diedOut: one.fate === "died out" })),
    ];
    drawMany(view, curves, "Infectious");
    setText(footer, caption);
    const keys: Key[] = [{ text: title, stroke: MANY.outbreak }];
    keys.push({ text: "died out early", look: CROSS });
    if (sketches.length) keys.push({ text: "guesses", stroke: SKETCH });
    if (others.length) keys.push({ text: `${others.length} with other settings, not counted`, stroke: OTHER });
    return { keys, caption };
  };
  const part = card(live, "class", [{ title: "The class's outbreaks", view, footer, draw }]);
  return bound(part.element, { update: part.draw });
}

export function classroom(live: Live, root: HTMLElement): { element: HTMLElement; opener: HTMLElement } {
  let picture: ClassPicture; // the view is hidden until there is one
  const ask = async (action = "", values = {}) => {
    const reply = await live.ask("class", { action, seen: picture?.round, address: chooser.value, ...values });
    picture = reply.class ?? picture;
    downloadFiles(reply);
    live.showsClass &&= !!picture;
  };
  const poll = oneAtATime(() => ask());
  live.every(1000, () => live.showsClass && poll());
  const begin = async (action: string, predict: boolean) => {
    await ask();
    const text = h("p", {}, "This round's guesses and runs leave the screen. You can bring them back.");
    if (picture.has_work && !(await askFirst("Begin a new round?", text, "Keep this round", "Begin a new one"))) return;
    await ask(action, { predict });
    if (action === "hand out") live.say("Every tab now gets it, each with its own luck.");
  };

  // The address by which this tab came is the surest, unless only this machine can use it.
  const own = /^(127\.|localhost$|\[::1\]$)/.test(location.hostname) ? [] : [location.origin + location.pathname];
  const addresses = () => [...new Set([...own, ...picture.addresses])].map((one) => [one, one]);
  const chooser = h("select", { "aria-label": "Address to show", onchange: poll });
  const invitation = bound(h(".invitation"), {
    key: () => [picture.address, addresses()],
    content: () => invitationOf(picture, addresses().length > 0),
  });
  const give = carefulButton("", () => begin("hand out", !!live.guess));
  const predict = carefulButton("Have the class predict it first", () => begin("hand out", true));
  // These two keep their places, so that a second click never lands on another button.
  const play = button("Let them play", () => ask("play"), { class: "vs-inviting" });
  const reveal = button("Reveal the runs", () => ask("reveal"), { class: "vs-inviting" });
  const clear = carefulButton("Clear the picture", () => begin("clear", false));
  const save = carefulButton("Download the work", () => ask("download"));
  const when = (seconds: number) => new Date(1000 * seconds).toLocaleString([], WHEN);
  const options = () => picture.earlier.map(([number, title, begun]) => [`${number}`, `${when(begun)}: ${title}`]);
  const earlier = bound(h("select", { "aria-label": "Earlier rounds" }), { options });
  const back = carefulButton("Bring back", () => ask("bring back", { number: +earlier.value }));
  const actions = [
    bound(give, { text: () => (live.chapter ? "Give the class this chapter" : "Give the class my scenario") }),
    bound(predict, { shown: () => !live.chapter }),
    h(".pair", {}, play, reveal),
    h(".pair", {}, clear, save),
    h(".earlier", {}, bound(h(".row", {}, earlier, back), { shown: () => picture.earlier.length })),
  ];
  const votes = bound(h("section.card.votes", { "aria-label": "The class's guesses" }), {
    shown: () => picture.chapter?.choices.length,
    key: () => [picture.chapter, picture.choices, picture.phase],
    content: () => votesOf(picture),
  });
  const update = () => {
    const focused = document.activeElement;
    [play.disabled, reveal.disabled] = [picture.phase !== "guess", picture.phase !== "play"];
    if (focused === play && play.disabled) reveal.focus();
    setOptions(chooser, addresses());
    setShown(chooser, addresses().length > 1);
  };
  const join = h("section.card.join", {}, h("h2", {}, "Join in"), invitation, chooser, actions);
  const runs = chart(live, () => picture);
  const element = h(".classroom", {}, join, h(".gathered", {}, votes, runs));

  const opener = button("Class", () => {
    live.showsClass = !live.showsClass;
    live.play(false);
  });
  const follow = () => {
    if (live.showsClass && !root.matches(".vs-teaching")) poll();
    opener.setAttribute("aria-pressed", String(root.classList.toggle("vs-teaching", live.showsClass)));
    return live.showsClass && picture;
  };
  return { element: bound(element, { shown: follow, update }), opener: bound(opener, { shown: () => live.teaches }) };
}

/** For a student: whose turn it is, and the way back to the teacher's task. */
export function roundBanner({ pupil }: Live): HTMLElement {
  const isAway = () => pupil.given && !pupil.isOnTask;
  const status = bound(h("span", { role: "status" }), { text: () => pupil.status });
  const back = button("Open your teacher's task", () => pupil.openTask());
  return bound(h(".round", {}, status, bound(back, { shown: isAway })), { shown: () => isAway() || pupil.status });
}
