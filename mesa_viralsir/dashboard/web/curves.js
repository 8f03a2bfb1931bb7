// Aggregates against their equations: epidemic curves, mean loads and the histogram of loads.
import { BOLD, Canvas, INK, MUTED } from "./canvas.js";
import { brief, fill, h, whole } from "./dom.js";

const STYLES = {
  run: { width: 3 },
  kinetic: { width: 1.3 },
  closure: { width: 1.4, dash: [5, 4] },
  kept: { width: 2.6, dash: [2, 3], alpha: 0.8 },
};
const FEWEST_FOR_A_MEAN = 3;
const highest = (values, last) =>
  values.reduce((top, value, day) => (day <= last && value > top ? value : top), 0);

function lastDayShown({ run, day, curves, kept }) {
  const busyUntil = (series) => {
    const cases = run.total(series, (one) => one.infected);
    const top = highest(cases, Infinity);
    return cases.findLastIndex((value) => value > 0.05 * top);
  };
  const wanted = Math.max(30, day + 5, ...[curves?.kinetic, kept?.run.series].filter(Boolean).map(busyUntil));
  return Math.min(Math.max(run.days, day), 30 * Math.ceil(wanted / 30));
}

const keyFor = (style, text) => h("span", {}, h(`i.key.${style}`), text);

function sources({ run, curves, kept }) {
  const caveat = curves?.caveat ? ` (${curves.caveat})` : curves?.closure_is_exact ? " = closure" : "";
  return [
    { style: "kinetic", name: "kinetic", text: `kinetic limit${caveat}`, series: curves?.kinetic },
    { style: "closure", name: "closure", text: "paper's closure", series: curves?.closure },
    { style: "kept", name: "kept", text: `kept: ${kept?.title.toLowerCase()}`, series: kept?.run.series },
    { style: "run", name: "run", text: "this run", series: run.series },
  ].filter((source) => source.series);
}

// Draws, for each quantity { name, colour, of(series) }, a line from each source.
function drawOverTime(view, store, keys, quantities, { top, yTitle, format, band }) {
  const last = lastDayShown(store);
  const all = sources(store);
  const lines = quantities.map((quantity) =>
    all.map((source) => ({
      ...source,
      values: quantity.of(source.series),
      until: source.style === "run" ? store.day : last,
    })),
  );
  top ??=
    1.12 *
    Math.max(
      5,
      highest(band?.high ?? [], last),
      ...lines.flat().map((line) => highest(line.values, line.until)),
    );
  view.axes([0, last], "Day", top, yTitle);
  const { pen, box } = view;
  view.clipped(() => {
    if (band) {
      pen.beginPath();
      const end = Math.min(last, band.high.length - 1);
      for (let day = 0; day <= end; day++) pen.lineTo(view.x(day), view.y(band.high[day]));
      for (let day = end; day >= 0; day--) pen.lineTo(view.x(day), view.y(band.low[day]));
      Object.assign(pen, { fillStyle: "#d55e0024" }).fill();
    }
    store.state.changes.forEach(({ day }, index) => {
      pen.beginPath();
      pen.moveTo(view.x(day), box.top + 8);
      pen.lineTo(view.x(day), box.bottom);
      view.stroke({ colour: INK, width: 1, dash: [2, 3] });
      view.text(`Δ${index + 1}`, view.x(day), box.top, { align: "center", colour: INK, halo: true });
    });
    Object.assign(pen, { fillStyle: "#56617055" }).fillRect(
      view.x(store.day),
      box.top,
      1,
      box.bottom - box.top,
    );
    quantities.forEach(({ colour }, index) =>
      lines[index].forEach((line) => view.line(line.values, line.until, { colour, ...STYLES[line.style] })),
    );
  });
  // Names stand at the tips of the lines, so that colour is not the only signal.
  const tips = quantities
    .map((quantity, index) => ({ ...quantity, y: view.y(lines[index].at(-1).values[store.day]) - 9 }))
    .filter((tip) => tip.y > -99);
  const left = view.x(store.day) > box.right - 70;
  let below = Infinity;
  for (const { name, colour, y } of tips.sort((a, b) => b.y - a.y)) {
    below = Math.min(y, below - 13);
    view.text(name, view.x(store.day) + (left ? -5 : 6), below, {
      align: left ? "right" : "left",
      colour,
      font: BOLD,
      halo: true,
    });
  }
  const texts = [
    ...all.toReversed().map(({ style, text }) => [style, text]),
    ...(band ? [["band", `90% of ${band.futures} futures`]] : []),
  ];
  fill(keys, texts.join(), () => texts.map((key) => keyFor(...key)));
  view.pick = (x) => {
    const day = Math.round(view.valueAt(x));
    if (day < 0 || day > last) return null;
    const known = (index) =>
      lines[index].toReversed().filter((line) => day <= line.until && line.values[day] >= 0);
    const rows = quantities.map(
      ({ name }, index) =>
        `${name}: ${
          known(index)
            .map((line) => `${line.name} ${format(line.values[day])}`)
            .join(", ") || "nobody"
        }`,
    );
    return {
      lines: [
        `Day ${day}`,
        ...rows,
        ...(band ? [`Futures: ${whole(band.low[day])} to ${whole(band.high[day])} infectious`] : []),
      ],
    };
  };
}

export function curvesPanel(store) {
  const view = new Canvas(store, "The number of people over time, with the equations' curves");
  const keys = h(".keys");
  const choices = ["Totals", "Cases by compartment", "Everyone"];
  const tool = h(
    "select",
    { "aria-label": "Curves to show", onchange: store.changed },
    choices.map((text) => h("option", {}, text)),
  );
  store.wantsBand = true;
  return {
    title: "Epidemic curves",
    view,
    keys,
    tool,
    draw() {
      const { run } = store;
      const sumOf = (wanted) => (series) =>
        run.total(series, wanted).map((value) => (Number.isNaN(value) ? undefined : value));
      const totals = [
        { name: "Infectious", colour: "#D55E00", of: sumOf((one) => one.at_large) },
        { name: "Isolated", colour: "#332288", of: sumOf((one) => one.isolated) },
      ];
      const each = run.compartments.filter((one) => one.alive && (one.infected || tool.selectedIndex === 2));
      const quantities = tool.selectedIndex
        ? each.map(({ name, colour }) => ({ name, colour, of: (series) => series[name] ?? [] }))
        : totals;
      drawOverTime(view, store, keys, quantities, {
        yTitle: "People",
        format: whole,
        band: !tool.selectedIndex && store.band,
      });
    },
  };
}

export function meansPanel(store) {
  const view = new Canvas(store, "The mean viral load in each compartment over time");
  const keys = h(".keys");
  return {
    title: "Mean loads",
    view,
    keys,
    draw() {
      const quantities = store.run.compartments
        .filter(({ name, infected }) => infected || name === "R")
        .map(({ name, colour }) => ({
          name,
          colour,
          of: (series) =>
            Array.from(series[`load_${name}`] ?? [], (load, day) =>
              series[name][day] < FEWEST_FOR_A_MEAN ? NaN : load,
            ),
        }));
      drawOverTime(view, store, keys, quantities, {
        top: 1.04,
        yTitle: "Mean viral load",
        format: (load) => load.toFixed(2),
      });
    },
  };
}

export function histogramPanel(store) {
  const view = new Canvas(store, "The viral loads of today's cases, against the kinetic distribution");
  return {
    title: "Load histogram",
    view,
    keys: h(".keys", {}, keyFor("bar", "today's cases"), keyFor("kinetic", "kinetic limit")),
    draw() {
      const { run, day, curves } = store;
      const bins = curves?.bins ?? 20;
      const { compartments, loads } = run.on(day);
      const counts = Array.from({ length: bins }, () => run.compartments.map(() => 0));
      compartments.forEach((number, person) => {
        if (run.compartments[number].infected)
          counts[Math.floor((loads[person] * bins) / run.load_steps)][number]++;
      });
      const totals = counts.map((bin) => bin.reduce((a, b) => a + b));
      const limit = curves?.histogram.subarray(day * bins, (day + 1) * bins) ?? [];
      view.axes([0, 1], "Viral load", 1.1 * Math.max(5, ...totals, ...limit), "Cases");
      counts.forEach((bin, index) => {
        let below = 0;
        bin.forEach((count, number) => {
          const [x, y] = [view.x(index / bins), view.y(below + count)];
          view.pen.fillStyle = run.compartments[number].colour;
          if (count)
            view.pen.fillRect(
              x + 1,
              y,
              view.x((index + 1) / bins) - x - 2,
              Math.max(0.5, view.y(below) - y - 1),
            );
          below += count;
        });
      });
      view.pen.beginPath();
      limit.forEach((count, index) =>
        [index, index + 1].forEach((edge) => view.pen.lineTo(view.x(edge / bins), view.y(count))),
      );
      view.stroke({ colour: limit.length ? INK : MUTED });
      view.pick = (x) => {
        const index = Math.floor(view.valueAt(x) * bins);
        if (!counts[index]) return null;
        const parts = counts[index].flatMap((count, number) =>
          count ? [`${run.compartments[number].name} ${count}`] : [],
        );
        const expected = index < limit.length ? [`kinetic limit: ${limit[index].toFixed(1)}`] : [];
        return {
          lines: [
            `Load ${brief(index / bins)} to ${brief((index + 1) / bins)}`,
            `${totals[index]} cases ${parts.length ? `(${parts.join(", ")})` : ""}`,
            ...expected,
          ],
        };
      };
    },
  };
}
