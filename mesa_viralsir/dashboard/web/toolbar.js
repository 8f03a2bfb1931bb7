// The top of the page: presets, sharing, playing, the headline figures and the legend.
import { swatch } from "./canvas.js";
import { brief, button, download, fill, h, setText, whole } from "./dom.js";

const SPEEDS = [1, 2, 5, 10, 20, 60];
const PRESETS = { uncontrolled: "None", constant: "Constant (S2)", "viral-load": "By viral load (S1)" };
const LARGEST_UPLOAD = 200000; // the server refuses less than this, and says so

function shareMenu(store, hasAddress) {
  const address = h("input.address", { readonly: true, "aria-label": "Link to this scenario", hidden: true });
  const save = (type) => async () => {
    menu.open = false;
    for (const [name, text] of Object.entries((await store.ask(type)).files ?? {})) download(name, text);
  };
  const file = h("input", { type: "file", accept: ".toml,.txt", hidden: true });
  file.onchange = async () => {
    const [chosen] = file.files;
    const data = await chosen.slice(0, LARGEST_UPLOAD).arrayBuffer();
    file.value = "";
    menu.open = false;
    if (!(await store.restart("load", {}, data)).error) store.say(`Loaded ${chosen.name}.`);
  };
  const copy = async () => {
    const { link } = await store.ask("link");
    if (!link) return;
    Object.assign(address, {
      hidden: false,
      value: `${location.origin}${location.pathname}#scenario=${link}`,
    }).select();
    // A classroom's plain http has no clipboard API.
    const copied = await (navigator.clipboard?.writeText(address.value).then(
      () => true,
      () => false,
    ) ?? document.execCommand("copy"));
    store.say(
      copied ? "The link is copied. It gives the same scenario and seed." : "Copy the selected link.",
    );
  };
  const items = [
    button("Download the CSV", save("series")),
    button("Download the scenario", save("scenario")),
    button("Load a scenario…", () => file.click()),
    hasAddress && button("Copy a link", copy),
  ];
  const menu = h(
    "details.menu",
    { ontoggle: () => (address.hidden = true) },
    h("summary", {}, "Save and share"),
    h("", {}, items, address, file),
  );
  menu.addEventListener(
    "focusout",
    ({ relatedTarget }) => relatedTarget && !menu.contains(relatedTarget) && (menu.open = false),
  );
  menu.addEventListener("keydown", ({ key }) => key === "Escape" && (menu.open = false));
  return menu;
}

export function toolbar(store, hasAddress, toggleSettings) {
  const presets = Object.entries(PRESETS).map(([value, text]) =>
    button(text, () => store.edit("preset", value), { value, title: "Starts a new run" }),
  );
  const play = button("Play", () => store.play(!store.playing), { class: "vs-primary" });
  const step = button("Step", () => {
    store.play(false);
    store.step();
  });
  const reset = button("Reset", () => store.restart("reset"));
  const keep = button("Keep this run", () => store.keep(), { title: "Draw it behind the next run" });
  const speed = h(
    "select",
    { "aria-label": "Speed", onchange: () => (store.speed = +speed.value) },
    SPEEDS.map((value) =>
      h("option", { value, selected: value === store.speed }, `${value} day${value > 1 ? "s" : ""}/s`),
    ),
  );
  const timeline = h("input", { type: "range", min: 0, "aria-label": "Timeline" });
  timeline.oninput = () => {
    store.play(false);
    store.show(Math.min(+timeline.value, store.run.last));
  };
  const day = h("b.day");
  const element = h(
    "header",
    {},
    h(
      ".bar",
      {},
      h("h1", {}, "Viral-load SIR"),
      h(".presets", { role: "group", "aria-label": "Isolation preset" }, h("span", {}, "Isolation"), presets),
      h(".gap"),
      keep,
      shareMenu(store, hasAddress),
      button("Settings", toggleSettings),
    ),
    h(".bar", {}, play, step, reset, speed, day, h(".timeline", {}, timeline)),
  );

  function draw() {
    const { run, state } = store;
    setText(play, store.playing ? "Pause" : "Play");
    setText(reset, state.needs_reset ? "Reset to apply" : "Reset");
    setText(keep, store.kept ? "Forget the kept run" : "Keep this run");
    setText(day, `Day ${store.day} of ${run.days}`);
    reset.classList.toggle("vs-attention", state.needs_reset);
    play.disabled = step.disabled = store.day >= run.days;
    keep.disabled = !store.kept && !run.last;
    for (const preset of presets) preset.setAttribute("aria-pressed", preset.value === state.preset);
    Object.assign(timeline, { max: run.days, value: store.day }).style.setProperty(
      "--reached",
      `${(100 * run.last) / run.days}%`,
    );
  }

  return { element, draw };
}

export function figures(store) {
  const tiles = {};
  for (const name of ["r0", "infectious", "peak", "isolated", "infections", "deaths"])
    tiles[name] = [h("b"), h("small"), h("span")];
  const element = h(
    ".figures",
    {},
    Object.entries(tiles).map(([name, parts]) => h(".card", { "data-figure": name }, parts)),
  );

  // For each tile but R0's: the value and its caption.
  function read(run, day) {
    const { row } = run.on(day);
    const curve = run.total(run.series, (one) => one.at_large).slice(0, day + 1);
    const peak = curve.reduce((top, value) => (value > top ? value : top), 0);
    const over = !run.total(run.series, (one) => one.infected)[row.day];
    return {
      infectious: [curve[row.day], over ? "no cases left" : "infectious now"],
      peak: [peak, `peak, on day ${curve.indexOf(peak)}`],
      isolated: [run.total(run.series, (one) => one.isolated)[row.day], "isolated now"],
      infections: [row.infections, "infections so far"],
      deaths: [row.disease_deaths, "disease deaths"],
    };
  }

  function draw() {
    const { run, day, curves, kept } = store;
    const show = (name, ...texts) => texts.forEach((text, index) => setText(tiles[name][index], text));
    const other = kept && read(kept.run, Math.min(day, kept.run.last));
    show(
      "r0",
      curves ? brief(curves.r0 ?? "∞") : "…",
      "",
      curves?.caveat ? "R0 of the limit" : store.state.changes.length ? "R0 on day 0" : "R0",
    );
    for (const [name, [value, caption]] of Object.entries(read(run, day)))
      show(name, whole(value), other ? ` kept ${whole(other[name][0])}` : "", caption);
  }

  return { element, draw };
}

export function legend(store) {
  const element = h(".legend");
  const draw = () => {
    const { compartments, number } = store.run;
    fill(element, number, () =>
      compartments.map((one) =>
        h("span", {}, swatch(one), one.alive && h("b", {}, one.name), one.label !== one.name && one.label),
      ),
    );
  };
  return { element, draw };
}
