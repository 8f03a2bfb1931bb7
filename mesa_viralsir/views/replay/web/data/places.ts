// Where people stand: in rows, in groups, on a ring, on their network or in their space.
import { counterpart } from "./counting";
import { groupingLabel, groupOf, type Run, valueLabel } from "./run";
import { lowest, sum } from "./tools";
import type { Grouping, Layer, Point } from "./types";

const LARGEST_GAP = 26; // pixels between neighbours
const MOST_NAMED = 30; // groups
const NAME_HEIGHT = 16;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export type Arrangement = { id: string; label: string; layers: Layer[]; grouping?: Grouping };
type Disc = { centre: Point; radius: number; name?: string };

export interface Plan {
  at(person: number): Point; // which is NaN for someone who has no place
  gap: number; // the room that each has
  discs?: Disc[];
  area?: [x: number, y: number, width: number, height: number]; // of a space
  ground?: string; // the same for as long as the discs and the ends of the ties stay where they are
}

/** The ways to arrange this run's people. The first is the most telling. */
export function arrangementsOf({ cast: { groupings, layers, grouped_by }, places }: Run): Arrangement[] {
  const groups = groupings.map((one) => ({ id: `by ${one.name}`, label: groupingLabel(one), layers, grouping: one }));
  const labelOf = ({ name }: Layer) => (name ? `Contacts: ${name}` : "By contacts");
  const networks = layers.map((one) => ({ id: `layer ${one.name}`, label: labelOf(one), layers: [one] }));
  const space = places.length ? [{ id: "space", label: "In their space", layers: [] }] : [];
  const first = grouped_by === null ? [] : groups.splice(grouped_by, 1);
  return [...space, ...first, ...networks, { id: "rows", label: "In rows", layers: [] }, ...groups];
}

/** For each of the twin's people, their number in the run's plan. Those born only in the twin come last. */
function numbersIn(run: Run, twin: Run): number[] {
  let next = run.ids.length;
  return twin.ids.map((_, person) => counterpart(twin, person, run) ?? next++);
}

/** The run's `plan`, for the people of its twin. So one person has the same place in both. */
export function forTwin(plan: Plan, run: Run, twin: Run): Plan {
  const numbers = numbersIn(run, twin);
  return { ...plan, at: (person) => plan.at(numbers[person]) };
}

/** With a `twin`, there is room for those who are born in it too. */
export function planOf(run: Run, how: Arrangement, day: number, width: number, height: number, twin?: Run): Plan {
  const numbers = twin ? numbersIn(run, twin) : [];
  const guests = twin?.on(day).subgroups ?? [];
  const present = numbers.filter((_, person) => guests[person] >= 0);
  if (how.grouping) return inGroups(run, how.grouping, day, width, height, present);
  if (how.id === "space") return inSpace(run, day, width, height);
  const count = numbers.reduce((most, one) => Math.max(most, one + 1), run.ids.length);
  if (!how.layers.length) return inRows(run.cast.population, count, width, height);
  const { places } = how.layers[0];
  if (!places) return onRing(count, width, height);
  const gap = Math.min(LARGEST_GAP, 0.8 * Math.sqrt((width * height) / count));
  return { gap, at: (person) => [width * places[2 * person], height * places[2 * person + 1]] };
}

/** Room for `count` that grows from `first` in steps of `factor`, so that the picture seldom moves. */
const roomFor = (count: number, first: number, factor: number) =>
  first * factor ** Math.ceil(Math.log(count / first) / Math.log(factor));

export function inRows(population: number, count: number, width: number, height: number): Plan {
  const room = roomFor(population > 100 ? count + 1 : count, population, 1.03); // a few get no spare row
  const best = Math.ceil(Math.sqrt((room * width) / height));
  const even = [0, 1, -1, 2, -2, 3, -3].map((more) => best + more).find((one) => population % one === 0);
  const columns = even && Math.abs(even - best) <= best / 8 ? even : best; // a full last row looks tidier
  const [across, down] = [width / columns, height / Math.ceil(room / columns)];
  const at = (one: number): Point => [across * (0.5 + (one % columns)), down * (0.5 + Math.floor(one / columns))];
  return { at, gap: Math.min(2 * LARGEST_GAP, across, down) };
}

/** A band a few people deep, in which neighbours by number stand together. */
export function onRing(count: number, width: number, height: number): Plan {
  const tall = Math.min(width, height) / 2;
  const wide = Math.min(1.5 * tall, width / 2);
  const deep = Math.max(1, Math.round(Math.sqrt(count / 12)));
  const spokes = Math.ceil(count / deep);
  const gap = Math.min(LARGEST_GAP, tall / (spokes / (2 * Math.PI) + deep - 0.5));
  const at = (person: number): Point => {
    const [angle, inward] = [(2 * Math.PI * Math.floor(person / deep)) / spokes, gap * ((person % deep) + 0.5)];
    return [width / 2 + (wide - inward) * Math.sin(angle), height / 2 - (tall - inward) * Math.cos(angle)];
  };
  return { at, gap };
}

/** Each person's group and seat on `day`. Whoever moves takes a free seat, and nobody else stirs.
    `guests` get a seat even if the run does not have them. */
export function seating(run: Run, grouping: Grouping, day: number, guests: number[] = []) {
  const [groups, seats]: number[][] = [[], []];
  const others = grouping.values.length; // the group of those with no value
  const sizes = new Array<number>(others + 1).fill(0);
  const free: number[][] = sizes.map(() => []);
  const seat = (person: number, value: number) => {
    const group = value < 0 ? others : value;
    if (group === groups[person]) return;
    free[groups[person]]?.push(seats[person]);
    groups[person] = group;
    seats[person] = free[group].pop() ?? sizes[group]++;
  };
  for (const [person, subgroup] of run.firstSubgroups.entries())
    if (subgroup >= 0) seat(person, groupOf(grouping, person, subgroup));
  for (const { time, person, to } of run.moves) if (time <= day) seat(person, groupOf(grouping, person, to));
  for (const person of guests) if (groups[person] === undefined) seat(person, others);
  return { groups, seats, sizes };
}

/** Discs for groups of these sizes, in centred rows, as large as fit. */
export function packed(sizes: number[], width: number, height: number, heading: number) {
  const radiusOf = (group: number, gap: number) => gap * (0.58 * Math.sqrt(sizes[group]) + 0.42);
  const widthOf = (group: number, gap: number) => Math.max(2 * radiusOf(group, gap) + 0.3 * gap, 2.5 * heading);
  const shelved = (gap: number, longest: number) => {
    const rows: { groups: number[]; width: number; height: number }[] = [];
    sizes.forEach((size, group) => {
      if (!size) return;
      if ((rows.at(-1)?.width ?? Infinity) + widthOf(group, gap) > longest)
        rows.push({ groups: [], width: 0, height: 0 });
      const row = rows[rows.length - 1];
      row.groups.push(group);
      row.width += widthOf(group, gap);
      row.height = Math.max(row.height, 2 * radiusOf(group, gap) + 0.3 * gap + heading);
    });
    const below = (height - sum(rows.map((row) => row.height))) / rows.length;
    const beside = rows.map((row) => (width - row.width) / row.groups.length);
    return { rows, below, beside, leeway: Math.min(below, ...beside) };
  };
  let gap = LARGEST_GAP;
  while (gap > 0.5 && shelved(gap, width).leeway < 0) gap *= 0.98;
  // With room to spare, the rows that leave most of it between neighbours: four make a square.
  const choices = [1, 0.85, 0.7, 0.55, 0.4].map((share) => shelved(gap, share * width));
  const { rows, below, beside } = lowest(choices, (one) => -one.leeway) ?? choices[0];
  const discs: Disc[] = []; // an empty group has none
  let top = 0;
  for (const [at, row] of rows.entries()) {
    let left = 0;
    for (const group of row.groups) {
      const wide = widthOf(group, gap) + beside[at];
      const centre: Point = [left + wide / 2, top + (row.height + below + heading) / 2];
      discs[group] = { centre, radius: radiusOf(group, gap) };
      left += wide;
    }
    top += row.height + below;
  }
  return { discs, gap };
}

function inGroups(run: Run, grouping: Grouping, day: number, width: number, height: number, guests: number[]): Plan {
  const { groups, seats, sizes } = seating(run, grouping, day, guests);
  const first = run.memo("seats", grouping.name, () => seating(run, grouping, -1).sizes);
  const room = sizes.map((size, at) => (size > first[at] ? roomFor(size, Math.max(first[at], 6), 1.2) : size));
  const isNamed = grouping.values.length <= MOST_NAMED;
  const { discs, gap } = packed(room, width, height, isNamed ? NAME_HEIGHT : 0);
  const at = (person: number): Point => {
    const [size, seat, [x, y]] = [room[groups[person]], seats[person], discs[groups[person]]?.centre ?? [NaN, NaN]];
    if (size === 1) return [x, y];
    const isFew = size <= 5; // they stand in a circle, and more as a sunflower's seeds do
    const reach = gap * (isFew ? 0.5 / Math.sin(Math.PI / size) : 0.58 * Math.sqrt(seat + 0.4));
    const angle = seat * (isFew ? (2 * Math.PI) / size : GOLDEN_ANGLE);
    return [x + reach * Math.sin(angle), y - reach * Math.cos(angle)];
  };
  const named = discs.flatMap((disc, group) => ({ ...disc, name: isNamed ? valueLabel(grouping, group) : "" }));
  const moved = run.cast.layers.length ? seats.reduce((hash, seat, at) => (hash * 31 + seat + groups[at]) | 0, 0) : 0;
  return { at, gap, discs: named, ground: `${room} ${moved}` };
}

/** To scale, so that those who look near are near. Whoever has died or left has no place. */
function inSpace(run: Run, day: number, width: number, height: number): Plan {
  const [, places] = run.places.findLast(([seen]) => seen <= day) ?? run.places[0];
  const cell = run.memo("cell", "", () => (run.places[0][1].some((one) => one % 1) ? 1e-9 : 1));
  const { low, high } = run.bounds;
  const [wide, tall] = [high[0] - low[0] + cell, high[1] - low[1] + cell];
  const scale = Math.min(width / wide, height / tall);
  const [left, top] = [(width - scale * wide) / 2, (height - scale * tall) / 2];
  // People who share a cell of a grid stand a little apart.
  const along = (person: number, axis: number) =>
    scale * (places[2 * person + axis] - low[axis] + cell * (0.25 + 0.5 * ((person * [0.5698, 0.7549][axis]) % 1)));
  return {
    at: (person) => [left + along(person, 0), height - top - along(person, 1)],
    gap: Math.min(LARGEST_GAP, 0.7 * scale * Math.sqrt((wide * tall) / run.cast.population)),
    area: [left, top, scale * wide, scale * tall],
    ground: `${low} ${high}`,
  };
}

/** People a `share` of the way from one day's places to the next. Those who cross a torus's edge jump. */
export function between(from: Plan, to: Plan, share: number): Plan {
  const [, , width = Infinity, height = Infinity] = to.area ?? [];
  const at = (person: number): Point => {
    const [[x0, y0], [x, y]] = [from.at(person), to.at(person)];
    const walks = Math.abs(x - x0) < 0.8 * width && Math.abs(y - y0) < 0.8 * height;
    return walks ? [x0 + share * (x - x0), y0 + share * (y - y0)] : [x, y];
  };
  return { ...to, at };
}
