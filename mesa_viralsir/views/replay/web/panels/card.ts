// A card that shows one panel, or one of several behind tabs.
import type { Stage } from "../data/stage";
import type { Canvas } from "../drawing/canvas";
import { button, type Child, fill, h, iconButton, type Part, setShown, setText } from "../drawing/dom";
import { type Key, swatch } from "../drawing/markers";
import { PICTURE_RATIO, savePicture } from "../drawing/picture";

export interface Panel {
  title: string;
  tab?: string;
  view: Canvas;
  tools?: Child;
  /** Under the chart. */
  footer?: HTMLElement;
  /** Called for each change, whether or not there is room to draw. */
  prepare?(): void;
  /** Returns its key, and whether it is moving by itself. */
  draw(): { keys?: Key[]; pictureKeys?: Key[]; caption?: string; moving?: boolean };
}

export const keyElements = (keys: Key[]) =>
  keys.map((key) => h("span", {}, (key.look || key.stroke) && swatch(key), key.text));

export function card(stage: Stage, name: string, panels: Panel[]): Part & { choose(index: number): void } {
  let chosen = 0;
  const [title, keys] = [h("h2"), h(".keys")];
  const tabs =
    panels.length > 1
      ? panels.map((one, at) => button(one.tab ?? one.title, () => choose(at), { class: "vs-tab" }))
      : [];
  const choose = (index: number) => {
    chosen = index;
    panels.forEach(({ view, footer }, at) => {
      for (const part of [view.element, footer]) if (part) part.hidden = at !== index;
      tabs[at]?.setAttribute("aria-pressed", String(at === index));
    });
    stage.changed();
  };
  const picture = () => {
    const panel = panels[chosen];
    if (!panel.view.begin(PICTURE_RATIO)) return;
    const drawn = panel.draw();
    const caption = drawn.caption ?? `${stage.run.title}. Day ${stage.day}, seed ${stage.run.cast.seed}.`;
    savePicture(panel.view, panel.title, caption, drawn.pictureKeys ?? drawn.keys ?? []);
    stage.changed();
  };
  const enlarge = iconButton("enlarge", "Enlarge or shrink", () => element.classList.toggle("vs-large"));
  const element: HTMLElement = h(
    `section.card.panel.${name}`,
    {},
    h(
      ".heading",
      {},
      tabs.length ? h(".tabs", {}, tabs) : title,
      panels[0].tools,
      iconButton("picture", "Save as a picture", picture),
      enlarge,
    ),
    panels.map((panel) => panel.view.element),
    keys,
    panels.map((panel) => panel.footer),
  );
  choose(0);

  function draw() {
    const panel = panels[chosen];
    panel.prepare?.();
    setText(title, panel.title);
    if (title.title !== panel.title) title.title = panel.title; // a long one is cut short
    if (!panel.view.begin()) return false;
    const drawn = panel.draw();
    panel.view.showTip();
    fill(keys, drawn.keys ?? [], () => keyElements(drawn.keys ?? []));
    setShown(keys, !!drawn.keys?.length);
    return drawn.moving;
  }

  return { element, draw, choose };
}
