// The side panel. The server describes the controls, so a user's behaviour needs no code here.
import { brief, button, fill, h } from "./dom.js";

const SECTIONS = [
  ["now", "Spread, tests", true],
  ["start", "Population", false],
  ["behaviours", "Behaviours", false],
  ["course", "The disease", false],
];
const WORDS = { none: "none", constant: "constant", "viral-load": "by viral load" };

function stepOf({ slider: [low, high], whole, step }) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 50));
  return step ?? (whole ? Math.max(1, Math.min(power, low || 1)) : Math.min(power, low || power));
}

export function settings(store) {
  const updates = new Map(); // by control: shows a value

  function control(about) {
    const { name, label, help, unit, choices, slider } = about;
    const send = (value) => store.edit(name, value);
    const caption = [label, unit && unit !== "day" && h("small", {}, ` ${unit}`)];
    const note = help && h("p.help", {}, help);
    if (about.settings) {
      const box = h("input", {
        type: "checkbox",
        role: "switch",
        "data-name": name,
        onchange: () => send(box.checked),
      });
      updates.set(name, (value) => (box.checked = value));
      return h(
        ".switch",
        { title: help },
        h("label", {}, box, label),
        note,
        h(".nested", {}, about.settings.map(control)),
      );
    }
    if (choices.length) {
      const options = choices.map((value) =>
        h("option", { value }, Object.hasOwn(WORDS, value) ? WORDS[value] : value),
      );
      const select = h(
        "select",
        { "aria-label": label, "data-name": name, onchange: () => send(select.value) },
        options,
      );
      updates.set(name, (value) => (select.value = value));
      return h(".control", { title: help }, h("label", {}, h("span", {}, caption), select), note);
    }
    const field = h("input", {
      inputmode: "decimal",
      "aria-label": label,
      "data-name": name,
      placeholder: name.endsWith(".end") && "never",
    });
    field.oninput = () => (field.typing = true);
    field.onblur = () => (field.typing = false);
    field.onchange = () => {
      field.typing = false;
      send(field.value.trim() || null);
    };
    const range =
      slider &&
      h("input", {
        type: "range",
        min: slider[0],
        max: slider[1],
        step: stepOf(about),
        "aria-label": `${label} slider`,
        "data-name": `${name} slider`,
      });
    if (range) {
      // Before the first day the curves follow the slider. Later, only letting go is a change.
      range.oninput = () => {
        range.held = true;
        field.value = range.value;
        if (!store.run.last) send(+range.value);
      };
      range.onchange = () => {
        range.held = false;
        send(+range.value);
      };
    }
    updates.set(name, (value) => {
      if (range?.held || field.typing || store.edits.has(name)) return;
      field.value = brief(value);
      if (range) range.value = value ?? slider[1];
    });
    const dice = name === "seed" && button("New", () => send(null), { "aria-label": "New seed" });
    return h(".control", { title: help }, h(".row", {}, h("span", {}, caption), dice, field), range, note);
  }

  const lists = SECTIONS.map(() => h(""));
  const changes = h(".changes");
  const explain = h("input", {
    type: "checkbox",
    onchange: () => element.classList.toggle("vs-explained", explain.checked),
  });
  const element = h(
    "aside.settings",
    { "aria-label": "Settings" },
    h("label.explain", {}, explain, "Explain each setting"),
    SECTIONS.map(([, title, now], index) =>
      h(
        "details",
        { open: now },
        h("summary", {}, title, h(`span.badge.${now ? "now" : "later"}`, {}, now ? "acts now" : "on reset")),
        lists[index],
        now && changes,
      ),
    ),
  );

  let shown = null;
  function draw() {
    if (shown === store.state) return;
    const { controls, can_replay } = (shown = store.state);
    const focused = element.contains(document.activeElement) && document.activeElement.dataset.name;
    SECTIONS.forEach(([section], index) => {
      const all = controls[section].flatMap((one) => [one, ...(one.settings ?? [])]);
      fill(lists[index], all.map((one) => one.name + one.label).join(), () => controls[section].map(control));
      for (const { name, value } of all) updates.get(name)(value);
    });
    if (focused)
      [...element.querySelectorAll("[data-name]")]
        .find((one) => one.dataset.name === focused)
        ?.focus({ preventScroll: true });
    const lines = shown.changes.map(
      ({ day, values }, index) =>
        `Δ${index + 1} Day ${brief(day)}: ${Object.entries(values)
          .map(([label, value]) => `${label} ${brief(value)}`)
          .join(", ")}`,
    );
    const action = can_replay
      ? button("Replay with these changes", () => store.restart("reset", { replay: true }))
      : button("Start without them", () => store.restart("forget_changes"));
    fill(changes, [lines, can_replay].join(), () =>
      lines.length ? [lines.map((line) => h("p", {}, line)), action] : [],
    );
  }

  return { element, draw };
}
