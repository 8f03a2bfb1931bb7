import assert from "node:assert/strict";
import { test } from "node:test";
import {
  arrangementsOf,
  forTwin,
  inRows,
  onRing,
  packed,
  planOf,
  seating,
} from "../../../../mesa_viralsir/views/replay/web/data/places";
import { range } from "../../../../mesa_viralsir/views/replay/web/data/tools";
import { distance, ticks } from "../../../../mesa_viralsir/views/replay/web/drawing/canvas";
import { lanesOf } from "../../../../mesa_viralsir/views/replay/web/page/timeline";
import { cast, MOVED, runOf, S } from "./runs";

test("rows and rings keep everyone inside the box", () => {
  for (const count of [1, 7, 1000, 20000])
    for (const { at } of [inRows(count, count, 600, 300), onRing(count, 600, 300)])
      assert.ok(
        range(count)
          .map(at)
          .every(([x, y]) => x >= 0 && x <= 600 && y >= 0 && y <= 300),
        `${count} people`,
      );
});

test("on a ring the last stands near the first, and far from the middle one", () => {
  const { at } = onRing(1000, 400, 400);
  const apart = (a: number, b: number) => distance(at(a), at(b));
  assert.ok(apart(0, 999) < 20 && apart(0, 500) > 250);
});

test("groups' discs fit the box and do not overlap", () => {
  for (const sizes of [[700, 300], [25, 24, 0, 26, 10], Array.from({ length: 400 }, (_, at) => 1 + (at % 5))]) {
    const discs = packed(sizes, 500, 300, sizes.length < 30 ? 16 : 0).discs.filter((one) => one.radius);
    assert.equal(discs.length, sizes.filter(Boolean).length);
    discs.forEach(({ centre: [x, y], radius }, at) => {
      assert.ok(x >= radius && y >= radius && x + radius <= 500 && y + radius <= 300);
      assert.ok(discs.slice(0, at).every((other) => distance(other.centre, [x, y]) >= radius + other.radius));
    });
  }
});

test("four small classes stand in a square", () => {
  const { discs } = packed([15, 15, 15, 15], 610, 470, 16);
  assert.equal(new Set(discs.map(({ centre }) => centre[1])).size, 2);
  assert.equal(new Set(discs.map(({ centre }) => centre[0])).size, 2);
});

test("a traveller takes a free seat, and nobody else stirs", () => {
  const run = runOf([
    [1, 1, S + MOVED],
    [2, 2, S + MOVED],
    [3, 1, S],
  ]);
  const { groups, seats } = seating(run, cast.groupings[0], 3);
  assert.deepEqual(
    [[...groups], [...seats]],
    [
      [0, 0, 1, 0],
      [0, 2, 1, 3],
    ],
  );
});

test("a person has the same place in the twin, whoever moves or is born", () => {
  const run = runOf(
    [
      [1, 1, S + MOVED],
      [2, 4, S],
    ],
    [10, 11, 12, 13, 20],
  );
  const twin = runOf(
    [
      [1, 4, S],
      [2, 5, S],
    ],
    [10, 11, 12, 13, 30, 20],
    2,
  );
  for (const how of arrangementsOf(run)) {
    const plan = planOf(run, how, 3, 400, 200, twin);
    const [ours, theirs] = [plan, forTwin(plan, run, twin)].map(({ at }) => range(6).map((person) => `${at(person)}`));
    assert.deepEqual([...theirs.slice(0, 4), theirs[5]], ours.slice(0, 5));
    assert.equal(new Set(theirs.filter((one) => !/NaN|^0,0$/.test(one))).size, 6);
  }
});

test("pins that would overlap get lanes of their own", () => {
  assert.deepEqual(
    lanesOf([
      [50, 90],
      [0, 60],
      [70, 80],
    ]),
    [1, 0, 0],
  );
});

test("ticks are round, and whole where people are counted", () => {
  assert.deepEqual(ticks(0, 112, 4, 1), [0, 50, 100]);
  assert.deepEqual(ticks(0, 3, 10, 1), [0, 1, 2, 3]);
});
