// Where people stand: in rows, in groups, on a ring, on their network or in their space.
import { counterpart } from "./counting";
import { groupingLabel, groupOf, type Run } from "./run";
import type { Grouping, Layer } from "./types";

const LARGEST_GAP = 26; // pixels between neighbours
const MOST_NAMED = 30; // groups
const NAME_HEIGHT = 16;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export interface Arrangement {
  id: string;
  label: string;
  grouping?: Grouping;
  layers: Layer[];
}

export interface Disc {
  x: number;
  y: number;
  radius: number;
  name: string;
}

/** `points` holds x and y for each person, and `gap` is the room that each has. */
export interface Plan {
  points: Float32Array;
  gap: number;
  discs: Disc[];
  area?: { x: number; y: number; width: number; height: number }; // of a space
  ground: string; // the same for as long as the discs and the ends of the ties stay where they are
}

/** The ways to arrange this run's people. The first is the most telling. */
export function arrangementsOf(run: Run): Arrangement[] {
  const { groupings, layers, grouped_by } = run.cast;
  const groups = groupings.map((grouping) => ({
    id: `by ${grouping.name}`,
    label: groupingLabel(grouping),
    grouping,
    layers,
  }));
  const networks = layers.map((one) => ({
    id: `layer ${one.name}`,
    label: one.name ? `Contacts: ${one.name}` : "By contacts",
    layers: [one],
  }));
  const space = run.places.length ? [{ id: "space", label: "In their space", layers: [] }] : [];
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
  const points = new Float32Array(2 * numbers.length).map((_, at) => plan.points[2 * numbers[at >> 1] + (at % 2)]);
  return { ...plan, points };
}

/** The same picture, `by` times as large and moved `right` and `down`. */
export function scaled(plan: Plan, by: number, right: number, down: number): Plan {
  const moved = (one: { x: number; y: number }) => ({ x: by * one.x + right, y: by * one.y + down });
  const { area } = plan;
  return {
    points: plan.points.map((value, at) => by * value + (at % 2 ? down : right)),
    gap: by * plan.gap,
    discs: plan.discs.map((disc) => ({ ...disc, ...moved(disc), radius: by * disc.radius })),
    area: area && { ...moved(area), width: by * area.width, height: by * area.height },
    ground: `${plan.ground} ${by} ${right} ${down}`,
  };
}

/** With a `twin`, there is room for those who are born in it too. */
export function planOf(run: Run, how: Arrangement, day: number, width: number, height: number, twin?: Run): Plan {
  const numbers = twin ? numbersIn(run, twin) : [];
  if (how.grouping) {
    const subgroups = twin?.on(day).subgroups;
    const guests = numbers.filter((_, person) => (subgroups?.[person] ?? -1) >= 0);
    return inGroups(run, how.grouping, day, width, height, guests);
  }
  if (how.id === "space") return inSpace(run, day, width, height);
  const [layer] = how.layers;
  const count = numbers.reduce((most, one) => Math.max(most, one + 1), run.ids.length);
  return run.memo("plan", [how.id, count, width, height], () => {
    if (!layer) return inRows(run.cast.population, count, width, height);
    if (!layer.places) return onRing(count, width, height);
    const points = layer.places.map((share, at) => share * (at % 2 ? height : width));
    return { points, gap: Math.min(LARGEST_GAP, 0.8 * Math.sqrt((width * height) / count)), discs: [], ground: "" };
  });
}

export function inRows(population: number, count: number, width: number, height: number): Plan {
  const grows = population > 100; // a spare row would be a large part of a few
  // Room for births comes in steps, so that the rows seldom move.
  const room = population * 1.03 ** Math.ceil(Math.log(count / population) / Math.log(1.03) + (grows ? 0.01 : 0));
  const best = Math.ceil(Math.sqrt((room * width) / height));
  const even = [0, 1, -1, 2, -2, 3, -3].map((more) => best + more).find((one) => population % one === 0);
  const columns = even && Math.abs(even - best) <= best / 8 ? even : best; // a full last row looks tidier
  const rows = Math.ceil(room / columns);
  const points = new Float32Array(2 * count).map((_, at) =>
    at % 2
      ? ((Math.floor((at >> 1) / columns) + 0.5) * height) / rows
      : ((((at >> 1) % columns) + 0.5) * width) / columns,
  );
  return { points, gap: Math.min(2 * LARGEST_GAP, width / columns, height / rows), discs: [], ground: "" };
}

/** A band a few people deep, in which neighbours by number stand together. */
export function onRing(count: number, width: number, height: number): Plan {
  const outer = Math.min(width, height) / 2;
  const deep = Math.max(1, Math.round(Math.sqrt(count / 12)));
  const spokes = Math.ceil(count / deep);
  const gap = Math.min(LARGEST_GAP, outer / (spokes / (2 * Math.PI) + deep - 0.5));
  const stretch = Math.min(1.5, width / 2 / outer);
  const points = new Float32Array(2 * count);
  for (let person = 0; person < count; person++) {
    const angle = (2 * Math.PI * Math.floor(person / deep)) / spokes;
    const inward = gap * ((person % deep) + 0.5);
    points[2 * person] = width / 2 + (outer * stretch - inward) * Math.sin(angle);
    points[2 * person + 1] = height / 2 - (outer - inward) * Math.cos(angle);
  }
  return { points, gap, discs: [], ground: "" };
}

/** Each person's group and seat on `day`. Whoever moves takes a free seat, and nobody else stirs.
    `guests` get a seat even if the run does not have them. */
export function seating(run: Run, grouping: Grouping, day: number, guests: number[] = []) {
  const count = run.ids.length;
  const all = guests.reduce((most, one) => Math.max(most, one + 1), count);
  const [groups, seats] = [new Int32Array(all).fill(-1), new Int32Array(all)];
  const sizes = new Array<number>(grouping.values.length + 1).fill(0); // the last is for those with no value
  const free: number[][] = sizes.map(() => []);
  const seat = (person: number, subgroup: number) => {
    const value = groupOf(grouping, person, subgroup);
    const group = value < 0 ? sizes.length - 1 : value;
    if (subgroup < 0 || group === groups[person]) return;
    free[groups[person]]?.push(seats[person]);
    groups[person] = group;
    seats[person] = free[group].pop() ?? sizes[group]++;
  };
  for (let person = 0; person < count; person++) seat(person, run.firstSubgroups[person]);
  for (const { time, person, to } of run.moves) if (time <= day) seat(person, to);
  const last = sizes.length - 1;
  for (const person of guests) if (groups[person] < 0) [groups[person], seats[person]] = [last, sizes[last]++];
  return { groups, seats, sizes };
}

/** Discs for groups of these sizes, in centred rows, as large as fit. */
export function packed(sizes: number[], width: number, height: number, heading: number) {
  const shelved = (gap: number, longest = width) => {
    const radii = sizes.map((size) => (size ? gap * (0.58 * Math.sqrt(size) + 0.42) : 0));
    const across = (group: number) => Math.max(2 * radii[group] + 0.3 * gap, 2.5 * heading);
    const shelves = [{ groups: [] as number[], width: 0, height: 0 }];
    radii.forEach((radius, group) => {
      if (!radius) return;
      const { width: used } = shelves[shelves.length - 1];
      if (used && used + across(group) > longest) shelves.push({ groups: [], width: 0, height: 0 });
      const shelf = shelves[shelves.length - 1];
      shelf.groups.push(group);
      shelf.width += across(group);
      shelf.height = Math.max(shelf.height, 2 * radius + 0.3 * gap + heading);
    });
    const spare = height - shelves.reduce((sum, shelf) => sum + shelf.height, 0);
    return { radii, across, shelves, spare, fits: spare >= 0 && shelves.every((one) => one.width <= width) };
  };
  let gap = LARGEST_GAP;
  while (gap > 0.5 && !shelved(gap).fits) gap *= 0.98;
  // With room to spare, the rows that leave most of it between neighbours: four make a square.
  const apart = ({ shelves, spare }: ReturnType<typeof shelved>) =>
    Math.min(spare / shelves.length, ...shelves.map((one) => (width - one.width) / (one.groups.length || 1)));
  const { radii, across, shelves, spare } = [1, 0.85, 0.7, 0.55, 0.4]
    .map((share) => shelved(gap, share * width))
    .reduce((best, one) => (apart(one) > apart(best) ? one : best));
  const centres = sizes.map(() => ({ x: 0, y: 0, radius: 0 }));
  let top = 0;
  for (const shelf of shelves) {
    const [between, tall] = [(width - shelf.width) / shelf.groups.length, shelf.height + spare / shelves.length];
    let left = 0;
    for (const group of shelf.groups) {
      const wide = across(group) + between;
      centres[group] = { x: left + wide / 2, y: top + (tall + heading) / 2, radius: radii[group] };
      left += wide;
    }
    top += tall;
  }
  return { centres, gap };
}

function inGroups(run: Run, grouping: Grouping, day: number, width: number, height: number, guests: number[]): Plan {
  const { groups, seats, sizes } = seating(run, grouping, day, guests);
  // Where people come and go, room comes in steps, so that the discs seldom move.
  const first = seating(run, grouping, -1).sizes;
  const room = sizes.map((size, at) =>
    size > first[at]
      ? Math.max(first[at], 6) * 1.2 ** Math.ceil(Math.log(size / Math.max(first[at], 6)) / Math.log(1.2))
      : size,
  );
  const named = grouping.values.length <= MOST_NAMED;
  const { centres, gap } = packed(room, width, height, named ? NAME_HEIGHT : 0);
  const points = new Float32Array(2 * groups.length);
  groups.forEach((group, person) => {
    if (group < 0) return;
    // A sunflower; but a handful stand in a circle.
    const [size, seat] = [room[group], seats[person]];
    const few = size <= 5;
    const reach = few ? (size > 1 ? (0.5 * gap) / Math.sin(Math.PI / size) : 0) : 0.58 * gap * Math.sqrt(seat + 0.4);
    const angle = seat * (few ? (2 * Math.PI) / size : GOLDEN_ANGLE);
    points[2 * person] = centres[group].x + reach * Math.sin(angle);
    points[2 * person + 1] = centres[group].y - reach * Math.cos(angle);
  });
  const discs = centres.map((centre, at) => ({ ...centre, name: named ? (grouping.values[at] ?? "new") : "" }));
  const moved = run.cast.layers.length ? seats.reduce((sum, seat, at) => (sum * 31 + seat + groups[at]) | 0, 0) : 0;
  return { points, gap, discs: discs.filter((disc) => disc.radius), ground: `${room} ${moved}` };
}

/** To scale, so that those who look near are near. Whoever has died or left has no place. */
function inSpace(run: Run, day: number, width: number, height: number): Plan {
  const [, places] = run.places.findLast(([seen]) => seen <= day) ?? run.places[0];
  const onGrid = run.memo("on a grid", [], () => run.places[0][1].every((one) => !(one % 1)));
  const [left, right, bottom, top] = run.bounds;
  const [wide, tall] = [right - left, top - bottom].map((span) => span + (onGrid ? 1 : 1e-9));
  const scale = Math.min(width / wide, height / tall);
  const area = {
    x: (width - scale * wide) / 2,
    y: (height - scale * tall) / 2,
    width: scale * wide,
    height: scale * tall,
  };
  const points = new Float32Array(2 * run.ids.length).map((_, at) => {
    // People who share a cell of a grid stand a little apart.
    const apart = onGrid ? 0.25 + 0.5 * (((at >> 1) * (at % 2 ? 0.7549 : 0.5698)) % 1) : 0;
    const value = (places[at] ?? Number.NaN) + apart;
    return at % 2 ? area.y + area.height - scale * (value - bottom) : area.x + scale * (value - left);
  });
  const gap = Math.min(LARGEST_GAP, 0.7 * Math.sqrt((area.width * area.height) / run.cast.population));
  return { points, gap, discs: [], area, ground: `${run.bounds}` };
}

/** People a `share` of the way from one day's places to the next. Those who cross a torus's edge jump. */
export function between(from: Plan, to: Plan, share: number): Plan {
  const { width = Infinity, height = Infinity } = to.area ?? {};
  const points = to.points.slice();
  for (let at = 0; at < points.length; at += 2) {
    const [right, down] = [points[at] - from.points[at], points[at + 1] - from.points[at + 1]];
    if (!(Math.abs(right) < 0.8 * width && Math.abs(down) < 0.8 * height)) continue;
    points[at] -= (1 - share) * right;
    points[at + 1] -= (1 - share) * down;
  }
  return { ...to, points };
}
