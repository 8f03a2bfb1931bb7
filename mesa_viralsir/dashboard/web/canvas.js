// A canvas that follows its box, with axes, lines, markers and a tooltip.
import { h, whole } from "./dom.js";

export const INK = "#1b2430";
export const MUTED = "#566170";
export const FONT = "13px system-ui, sans-serif";
export const BOLD = `600 ${FONT}`;

// Each compartment has a shape as well as a colour. Corners are in units of the radius.
const CORNERS = {
  I1: [0, -1.25, 1.15, 0.85, -1.15, 0.85],
  I2: [0, 1.25, 1.15, -0.85, -1.15, -0.85],
  H1: [0, -1.2, 0.95, -0.3, 0.95, 0.95, -0.95, 0.95, -0.95, -0.3],
  H2: [-0.9, -0.9, 0.9, -0.9, 0.9, 0.9, -0.9, 0.9],
  R: [0, -1.15, 1.15, 0, 0, 1.15, -1.15, 0],
};

export function marker(pen, compartment, x, y, radius) {
  pen.fillStyle = pen.strokeStyle = compartment.colour;
  pen.beginPath();
  if (!compartment.alive) {
    const arms = compartment.name === "D_natural" ? [1, 0, 0, 1] : [0.85, 0.85, 0.85, -0.85];
    for (const k of [0, 2]) {
      pen.moveTo(x - arms[k] * radius, y - arms[k + 1] * radius);
      pen.lineTo(x + arms[k] * radius, y + arms[k + 1] * radius);
    }
    pen.lineWidth = Math.max(1, radius / 2);
    return pen.stroke();
  }
  const corners = Object.hasOwn(CORNERS, compartment.name) ? CORNERS[compartment.name] : null;
  const points = 4 + (compartment.added ?? 0); // added compartments are stars
  if (corners)
    for (let k = 0; k < corners.length; k += 2)
      pen.lineTo(x + corners[k] * radius, y + corners[k + 1] * radius);
  else if (compartment.name === "S") pen.arc(x, y, radius * 0.85, 0, 7);
  else
    for (let k = 0; k < 2 * points; k++) {
      const [reach, angle] = [radius * (k % 2 ? 0.55 : 1.35), (Math.PI * k) / points];
      pen.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
    }
  pen.fill();
}

export function swatch(compartment) {
  const canvas = h("canvas.swatch", { width: 32, height: 32, "aria-hidden": "true" });
  marker(canvas.getContext("2d"), compartment, 16, 16, 11);
  return canvas;
}

function ticks(low, high, most, smallest) {
  const rough = Math.max((high - low) / Math.max(most, 1), smallest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high + 1e-9; k++) found.push(+(k * step).toPrecision(9));
  return found;
}

export class Canvas {
  // `pick(x, y)` gives what is under the pointer: its `lines` of text, and perhaps a `person`.
  constructor(store, description) {
    this.canvas = h("canvas", { role: "img", "aria-label": description });
    this.tip = h(".tip", { hidden: true });
    this.element = h(".canvas", {}, this.canvas, this.tip);
    this.pen = this.canvas.getContext("2d");
    this.pick = () => null;
    this.width = this.height = 0;
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [Math.floor(contentRect.width), Math.floor(contentRect.height)];
      store.changed();
    }).observe(this.element);
    const point = (event) => {
      this.pointer = event && [event.offsetX, event.offsetY];
      this.showTip();
    };
    this.canvas.addEventListener("pointermove", point);
    this.canvas.addEventListener("pointerleave", () => point(null));
    this.canvas.addEventListener("click", (event) => {
      point(event);
      const person = this.pick(...this.pointer)?.person;
      if (person !== undefined) store.select(person);
    });
  }

  // Clears the canvas, and says whether there is anything of it to see.
  begin() {
    if (this.width < 60 || this.height < 50) return false;
    const ratio = devicePixelRatio;
    const [width, height] = [Math.round(this.width * ratio), Math.round(this.height * ratio)];
    if (this.canvas.width !== width || this.canvas.height !== height)
      Object.assign(this.canvas, { width, height });
    this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
    this.pen.lineJoin = "round";
    return true;
  }

  showTip() {
    const found = this.pointer && this.pick(...this.pointer);
    this.tip.hidden = !found;
    this.canvas.style.cursor = found?.person === undefined ? "" : "pointer";
    if (!found) return;
    const [x, y] = this.pointer;
    this.tip.textContent = found.lines.join("\n");
    const across = x > this.width / 2 ? `right:${this.width - x + 12}px` : `left:${x + 12}px`;
    this.tip.style.cssText = `${across};${y > this.height / 2 ? `bottom:${this.height - y}px` : `top:${y}px`}`;
  }

  text(text, x, y, { align = "left", colour = MUTED, font = FONT, halo = false } = {}) {
    const pen = Object.assign(this.pen, {
      font,
      textAlign: align,
      textBaseline: "middle",
      fillStyle: colour,
    });
    if (halo) Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  note(text) {
    this.text(text, this.width / 2 + 15, this.height / 2 - 15, { align: "center", halo: true });
  }

  // Draws the axes and sets `x` and `y`, which turn values into pixels. `top` of null hides the y axis.
  axes([from, to], xTitle, top, yTitle) {
    const left = top === null ? 12 : 28 + 7 * (top <= 1.1 ? 3 : whole(top).length);
    const [right, bottom] = [this.width - 12, this.height - 36];
    this.box = { left, right, top: 8, bottom };
    this.x = (value) => left + ((value - from) / (to - from)) * (right - left);
    this.y = (value) => bottom - (value / (top ?? 1)) * (bottom - 8);
    this.valueAt = (x) => from + ((x - left) / (right - left)) * (to - from);
    const label = (value) => (value < 10 ? String(value) : whole(value));
    for (const value of top === null ? [0] : ticks(0, top, (bottom - 8) / 32, top > 1.1 ? 1 : 0)) {
      this.pen.fillStyle = value ? "#e4e8ee" : MUTED;
      this.pen.fillRect(left, Math.round(this.y(value)), right - left, 1);
      if (top !== null) this.text(label(value), left - 5, this.y(value), { align: "right" });
    }
    for (const value of ticks(from, to, (right - left) / 45, 0)) {
      this.text(label(value), this.x(value), bottom + 12, { align: "center" });
      this.pen.fillRect(Math.round(this.x(value)), bottom, 1, 4);
    }
    this.text(xTitle, (left + right) / 2, bottom + 28, { align: "center" });
    this.pen.save();
    this.pen.rotate(-Math.PI / 2);
    if (top !== null) this.text(yTitle, -bottom / 2, 9, { align: "center" });
    this.pen.restore();
  }

  clipped(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.box.left - 5, 0, this.box.right - this.box.left + 10, this.box.bottom + 6);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  stroke({ colour, width = 1.5, dash = [], alpha = 1 }) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).setLineDash(dash);
    this.pen.stroke();
    Object.assign(this.pen, { globalAlpha: 1 }).setLineDash([]);
  }

  // A value for each day up to `last`. NaN breaks the line, and a missing day is bridged.
  line(values, last, style) {
    this.pen.beginPath();
    let joined = false;
    for (let day = 0; day <= last && day < values.length; day++) {
      if (values[day] === undefined) continue;
      if (!Number.isNaN(values[day]))
        this.pen[joined ? "lineTo" : "moveTo"](this.x(day), this.y(values[day]));
      joined = !Number.isNaN(values[day]);
    }
    this.stroke(style);
  }
}
