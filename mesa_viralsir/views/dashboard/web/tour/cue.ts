// Keeps the next thing to do in view, on a screen that cannot hold a whole chapter.
import { button, setShown, setText } from "../../../replay/web/drawing/dom";

export interface NextStep {
  text: string;
  target: Element | null;
}

export function cue() {
  let [step, place]: [NextStep, string] = [{ text: "", target: null }, ""];
  const go = () => step.target?.scrollIntoView({ block: "nearest" });
  const element = button("", go, { class: "vs-cue vs-primary", hidden: true });
  const watcher = new IntersectionObserver(
    (entries) => {
      const { intersectionRatio, boundingClientRect } = entries[entries.length - 1];
      setText(element, `${boundingClientRect.top < innerHeight / 3 ? "↑" : "↓"} ${step.text}`);
      setShown(element, intersectionRatio < 0.6);
    },
    { threshold: [0, 0.6] },
  );

  /** Within a `chapter` the page follows the steps. A new one is read from its top. */
  function show(chapter: string, next: NextStep): void {
    if (next.text === step.text && next.target === step.target && chapter === place) return;
    const follows = chapter === place && next.text !== step.text;
    [step, place] = [next, chapter];
    watcher.disconnect();
    setShown(element, false);
    if (step.target) watcher.observe(step.target);
    if (follows) requestAnimationFrame(go); // once the panels have been laid out
  }

  return { element, show };
}
