// Puts the parts together, and draws them when something has changed.
import { connect } from "./connection.js";
import { curvesPanel, histogramPanel, meansPanel } from "./curves.js";
import { button, fill, h } from "./dom.js";
import { inspector } from "./inspector.js";
import { loadsPanel } from "./loads.js";
import { peoplePanel } from "./people.js";
import { settings } from "./settings.js";
import { Store } from "./store.js";
import { figures, legend, toolbar } from "./toolbar.js";
import { treePanel } from "./tree.js";

const PANELS = {
  people: peoplePanel,
  loads: loadsPanel,
  curves: curvesPanel,
  means: meansPanel,
  histogram: histogramPanel,
  tree: treePanel,
};
const TABS = { histogram: "Histogram", means: "Mean loads", tree: "Tree" };

// A card that shows one panel, or one of several behind tabs.
function card(store, names, canEnlarge) {
  const panels = names.map((name) => PANELS[name](store));
  let chosen = 0;
  const choose = (index) => {
    chosen = index;
    panels.forEach((panel, k) => {
      for (const part of [panel.view.element, panel.keys]) if (part) part.hidden = k !== index;
      tabs[k]?.setAttribute("aria-pressed", k === index);
    });
    store.changed();
  };
  const tabs =
    names.length > 1
      ? names.map((name, index) => button(TABS[name], () => choose(index), { class: "vs-tab" }))
      : [];
  const [first] = panels;
  const enlarge =
    canEnlarge &&
    button("⤢", () => element.classList.toggle("vs-large"), {
      class: "vs-enlarge",
      "aria-label": "Enlarge or shrink",
      title: "Enlarge or shrink",
    });
  const heading = h(
    ".heading",
    {},
    tabs.length ? tabs : h("h2", {}, first.title),
    h("small.gap", {}, first.hint),
    first.tool,
    enlarge,
  );
  const element = h(
    `section.card.panel.${names[0]}`,
    {},
    heading,
    panels.flatMap((panel) => [panel.view.element, panel.keys]),
  );
  choose(0);
  const draw = () => {
    const panel = panels[chosen];
    if (!panel.view.begin()) return false;
    const animating = panel.draw();
    panel.view.showTip();
    return animating;
  };
  return { element, draw };
}

function wholePage(store, root, fillsWindow) {
  const top = toolbar(store, fillsWindow, () => root.classList.toggle("vs-folded"));
  const [side, numbers, key, person] = [settings, figures, legend, inspector].map((make) => make(store));
  const cards = [["people"], ["loads"], ["curves"], Object.keys(TABS)].map((names) =>
    card(store, names, true),
  );
  const middle = h(
    "main",
    {},
    numbers.element,
    key.element,
    h(
      ".panels",
      {},
      cards.map((one) => one.element),
    ),
  );
  root.append(h(".page", {}, top.element, h(".body", {}, side.element, middle, person.element)));
  return [top, side, numbers, key, person, ...cards];
}

// One view inside Mesa's SolaraViz, which steps the model. Its neighbours share the selection.
function onePanel(store, root, name, model, signal) {
  const parts =
    name === "person"
      ? [inspector(store)]
      : [card(store, [name], false), ...(["curves", "means"].includes(name) ? [] : [legend(store)])];
  root.classList.add("vs-alone");
  root.append(...parts.map((part) => part.element));
  model.on("change:version", () => store.run && !signal.aborted && store.fetchDays(0));
  store.onSelect = (detail) => window.dispatchEvent(new CustomEvent("viralsir-select", { detail }));
  window.addEventListener(
    "viralsir-select",
    ({ detail }) => detail !== store.selected && store.select(detail),
    { signal },
  );
  return parts;
}

function notice(store) {
  const element = h(".notice", { role: "alert" });
  let timer;
  const draw = () => {
    const { message } = store;
    fill(element, message, () => {
      clearTimeout(timer);
      if (message && !message.isError) timer = setTimeout(() => store.say(null), 6000);
      return message
        ? [
            h(
              message.isError ? ".error" : "",
              {},
              h("span", {}, message.text),
              button("×", () => store.say(null), { "aria-label": "Dismiss" }),
            ),
          ]
        : [];
    });
  };
  return { element, draw };
}

function render({ model, el }) {
  const [closing, connection, fillsWindow] = [
    new AbortController(),
    connect(model),
    model.get("fills_window"),
  ];
  const root = h(fillsWindow ? ".root.window" : ".root");
  let [changed, animating, requested] = [false, [], false];
  const wake = () => {
    if (!requested && !store.closed) requestAnimationFrame(frame);
    requested = true;
  };
  const store = new Store(connection, () => {
    changed = true;
    wake();
  });
  const [panel] = model.get("panels");
  const parts = panel
    ? onePanel(store, root, panel, model, closing.signal)
    : wholePage(store, root, fillsWindow);
  const message = notice(store);
  root.append(message.element);
  el.append(root);

  function frame() {
    store.tick();
    const due = changed ? parts : animating;
    [changed, requested] = [false, false];
    message.draw();
    if (!store.run) return;
    animating = due.filter((part) => part.draw());
    if (root.dataset.day !== String(store.day)) root.dataset.day = store.day;
    if (store.playing || animating.length) wake();
  }

  const link = () => (fillsWindow && /^#scenario=(.*)/.exec(location.hash)?.[1]) || "";
  window.addEventListener("hashchange", () => link() && store.restart("hello", { link: link() }), {
    signal: closing.signal,
  });
  store.restart("hello", { link: link() }).then(() => panel && store.fetchDays(0));
  return () => {
    store.closed = true;
    closing.abort();
    connection.close();
  };
}

export default { render };
