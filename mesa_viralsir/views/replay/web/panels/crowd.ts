// Everyone's markers, blended into one image by hand. Without a GPU, thousands of drawImage calls a frame
// take several times as long.
import { fates } from "../data/counting";
import type { Plan } from "../data/places";
import type { Run } from "../data/run";
import type { Stage } from "../data/stage";
import { clamp, memory, range, sum } from "../data/tools";
import type { Layer, Point } from "../data/types";
import { distance } from "../drawing/canvas";
import { APART, HARMED, INK, type Look, looksOf, SPARED } from "../drawing/markers";
import { Pen } from "../drawing/pen";

export const MARGIN = 8; // pixels around a plan
const LEVELS = 8; // of a load

export const radiusIn = (plan: Plan) => Math.max(1, Math.round(4 * 0.42 * plan.gap) / 4);
const pixelsOf = ({ context, canvas }: Pen) => context.getImageData(0, 0, canvas.width, canvas.height);

function groundOf({ width, height, ratio }: Pen, { at, discs = [], area }: Plan, layers: Layer[]): ImageData {
  const pen = new Pen(undefined, true).clear(width, height, ratio);
  pen.rect(0, 0, width + 1, height + 1, "#fff");
  pen.context.translate(MARGIN, MARGIN);
  if (area) pen.rect(area[0] - 6, area[1] - 6, area[2] + 12, area[3] + 12, "#f4f6fa");
  for (const { centre, radius } of discs) pen.circle(centre, radius).fill("#edf1f6");
  const ties = layers.flatMap(({ edges }) =>
    range(edges.length / 2).map((k) => [at(edges[2 * k]), at(edges[2 * k + 1])]),
  );
  // The more line there is, the fainter, so that ties never hide the people.
  const alpha = clamp((0.06 * width * height) / sum(ties.map(([a, b]) => distance(a, b) || 0)), 0.02, 0.3);
  for (const tie of ties) pen.trace(tie).stroke({ colour: INK, width: 0.7, alpha });
  const lettering = { align: "center", colour: INK, bold: true, halo: true } as const;
  for (const { centre, radius, name } of discs)
    if (name) pen.text(name, [centre[0], centre[1] - radius - 9], { ...lettering, room: Math.max(40, 2 * radius) });
  return pixelsOf(pen);
}

/** Each visible pixel of a marker, as x and y from its middle, red, green, blue and alpha.
    `glow` is from 0 to 1, for those who can have a load. */
function stampOf(look: Look, radius: number, glow?: number, dimmest = 1): Int16Array {
  const half = Math.ceil(2.2 * radius);
  const pen = new Pen(undefined, true).clear(2 * half, 2 * half, 1);
  if (glow) pen.glow(look.colour, [half, half], half, 0.6 * glow);
  if (glow === undefined) pen.marker(look, [half, half], radius);
  else pen.marker(look, [half, half], radius * (0.85 + 0.3 * glow), dimmest + (1 - dimmest) * glow);
  const { data, width } = pixelsOf(pen);
  const visible = range(width * width).filter((at) => data[4 * at + 3]);
  const placeOf = (at: number) => [(at % width) - half, Math.floor(at / width) - half];
  return Int16Array.from(visible.flatMap((at) => [...placeOf(at), ...data.slice(4 * at, 4 * at + 4)]));
}

/** The image must be opaque. */
function press(stamp: Int16Array, { data, width, height }: ImageData, middle: Point, ratio: number): void {
  const middleX = Math.round((middle[0] + MARGIN) * ratio);
  const middleY = Math.round((middle[1] + MARGIN) * ratio);
  for (let k = 0; k < stamp.length; k += 6) {
    const x = middleX + stamp[k];
    const y = middleY + stamp[k + 1];
    if (!(x >= 0 && x < width && y >= 0 && y < height)) continue;
    const at = 4 * (y * width + x);
    for (let channel = 0; channel < 3; channel++)
      data[at + channel] += ((stamp[k + 2 + channel] - data[at + channel]) * stamp[k + 5] + 128) >> 8;
  }
}

/** Gives a function that makes `view`'s image. Its `groundKey` changes whenever the ground would. */
export function crowd(stage: Stage, view: Pen) {
  const kept = memory();
  return (run: Run, day: number, plan: Plan, layers: Layer[], groundKey: unknown[]): ImageData => {
    const [{ width, height }, { ratio }, { compartments }] = [view.canvas, view, run.cast];
    const image = kept("image", [width, height], () => new ImageData(width, height));
    image.data.set(kept("ground", [...groundKey, plan.ground], () => groundOf(view, plan, layers)).data);
    const [radius, looks] = [ratio * radiusIn(plan), looksOf(compartments, stage.view)];
    const stamps = kept("stamps", [run.number, stage.view, radius], (): Int16Array[] => []);
    const [spared, harmed, boxed] = kept("marks", [radius], () =>
      [SPARED, HARMED, APART].map((one) => stampOf(one, radius)),
    );
    const put = (stamp: Int16Array, person: number) => press(stamp, image, plan.at(person), ratio);
    const fate = stage.twin && run === stage.run ? fates(run, stage.twin, day) : { spared: [], harmed: [] };
    const [{ subgroups, loads }, apart] = [run.on(day), run.apartOn(day)];
    for (const person of fate.spared) put(spared, person);
    for (const cases of [false, true])
      subgroups.forEach((subgroup, person) => {
        const number = subgroup % compartments.length;
        if (subgroup < 0 || compartments[number].infected !== cases) return;
        const level = cases || stage.view === "full" ? Math.round(loads[person] * (LEVELS - 1)) : 0;
        const glow = compartments[number].alive ? level / (LEVELS - 1) : undefined;
        stamps[number * LEVELS + level] ??= stampOf(looks[number], radius, glow, cases ? 0.9 : 0.7);
        put(stamps[number * LEVELS + level], person);
        if (apart[person]) put(boxed, person);
      });
    for (const person of fate.harmed) put(harmed, person);
    return image;
  };
}
