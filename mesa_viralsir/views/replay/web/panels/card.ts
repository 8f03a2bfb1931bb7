// A card that shows one panel, or one of several behind tabs, and saves it as a picture.
import type { Stage } from "../data/stage";
import type { Canvas } from "../drawing/canvas";
import { button, type Child, download, fill, h, iconButton, type Part, setShown, setText } from "../drawing/dom";
import { INK, type Key } from "../drawing/markers";
import { Pen, swatch } from "../drawing/pen";

const PICTURE = { ratio: 3, margin: 12, line: 20 };

/** `pictureKeys` say what the rest of the page does, for a picture alone. `moving` asks to be drawn again. */
export type Drawn = { keys?: Key[]; pictureKeys?: Key[]; caption?: string; moving?: boolean };

export interface Panel {
  title: string;
  tab?: string;
  view: Canvas;
  tools?: Child;
  footer?: HTMLElement;
  /** Called for each change, whether or not there is room to draw. */
  prepare?(): void;
  draw(): Drawn;
}

export function showKeys(element: HTMLElement, keys: Key[] = []): void {
  const shown = keys.map(({ text, look, stroke }) => [text, look, stroke]);
  fill(element, shown, () => keys.map((key) => h("span", {}, (key.look || key.stroke) && swatch(key), key.text)));
  setShown(element, keys.length > 0);
}

function savePicture(stage: Stage, { view, title, draw }: Panel): void {
  const { ratio, margin, line } = PICTURE;
  if (!view.begin(ratio)) return;
  const { keys = [], pictureKeys = [], caption = captionOf(stage) } = draw();
  const [pen, all, top] = [new Pen(), [...pictureKeys, ...keys], margin + 2.3 * line];
  const width = Math.max(view.width, pen.widthOf(caption), ...all.map((key) => pen.widthOf(key.text) + 24));
  let [x, y] = [0, top + view.height + line / 2];
  const placed = all.map((key) => {
    const wide = pen.widthOf(key.text) + 34;
    if (x && x + wide > width) [x, y] = [0, y + line];
    x += wide;
    return { key, left: margin + x - wide, y };
  });
  pen.clear(width + 2 * margin, y + line / 2 + margin, ratio).rect(0, 0, pen.width, pen.height, "#fff");
  pen.text(title, [margin, margin + line / 2], { size: 16, bold: true, colour: INK });
  pen.text(caption, [margin, margin + 1.5 * line]);
  pen.context.drawImage(view.canvas, margin, top, view.width, view.height);
  for (const { key, left, y } of placed) pen.sample(key, [left + 9, y]).text(key.text, [left + 22, y], { colour: INK });
  const words = title.toLowerCase().match(/[a-z0-9]+/g) ?? ["chart"];
  pen.canvas.toBlob((blob) => blob && download(`${words.slice(0, 6).join("-")}.png`, blob));
  stage.changed();
}

export const captionOf = (stage: Stage, run = stage.run) => `${run.title}. Day ${stage.day}, seed ${run.cast.seed}.`;

export function card(stage: Stage, name: string, panels: Panel[]): Part & { choose(index: number): void } {
  let chosen = panels[0];
  const [title, keys] = [h("h2"), h(".keys")];
  const tabs = panels.map((one, at) => button(one.tab ?? one.title, () => choose(at), { class: "vs-tab" }));
  const save = iconButton("picture", "Save as a picture", () => savePicture(stage, chosen));
  const enlarge = iconButton("enlarge", "Enlarge or shrink", () => element.classList.toggle("vs-large"));
  const heading = h(".heading", {}, tabs.length > 1 ? h(".tabs", {}, tabs) : title, chosen.tools, save, enlarge);
  const [views, footers] = [panels.map((one) => one.view.element), panels.map((one) => one.footer)];
  const element: HTMLElement = h(`section.card.panel.${name}`, {}, heading, views, keys, footers);

  function choose(index: number) {
    chosen = panels[index];
    for (const [at, tab] of tabs.entries()) {
      for (const part of [views[at], footers[at]]) if (part) part.hidden = at !== index;
      tab.setAttribute("aria-pressed", String(at === index));
    }
    stage.changed();
  }

  function draw() {
    chosen.prepare?.();
    setText(title, chosen.title);
    if (title.title !== chosen.title) title.title = chosen.title; // a long one is cut short
    if (!chosen.view.begin()) return false;
    const drawn = chosen.draw();
    chosen.view.showTip();
    showKeys(keys, drawn.keys);
    return drawn.moving;
  }

  choose(0);
  return { element, draw, choose };
}
