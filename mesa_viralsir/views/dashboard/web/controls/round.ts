// For a student in a class: whose turn it is, and the way back to the teacher's task.
import { button, h, type Part, setShown, setText } from "../../../replay/web/drawing/dom";
import type { Live } from "../state/live";

export function roundBanner({ pupil }: Live): Part {
  const [text, back] = [h("span", { role: "status" }), button("Open your teacher's task", () => pupil.openTask())];
  const element = h(".round", { hidden: true }, text, back);
  const draw = () => {
    const isAway = !!pupil.given && !pupil.isOnTask;
    setText(text, pupil.status);
    setShown(back, isAway);
    setShown(element, isAway || !!pupil.status);
  };
  return { element, draw };
}
