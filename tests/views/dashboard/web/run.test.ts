import assert from "node:assert/strict";
import { test } from "node:test";
import { counterpart, fates, infectiousBy } from "../../../../mesa_viralsir/views/replay/web/data/counting";
import { blankGuess, guessedPeak, strokeGuess } from "../../../../mesa_viralsir/views/replay/web/data/guess";
import { withArrays } from "../../../../mesa_viralsir/views/replay/web/data/wire";
import { cast, daysOf, H, I, MOVED, R, runOf, S } from "./runs";

const outbreak = () =>
  runOf([
    [0, 0, I, 0.1],
    [1.5, 1, I, 0.1, 0],
    [2.25, 0, H, 0.4],
    [3.5, 1, I + MOVED, 0.1],
    [6, 0, R, 0.3],
    [7, 0, -1, 0.2],
  ]);

test("any day is read off the log, and a move of the load alone keeps the subgroup", () => {
  const run = outbreak();
  assert.deepEqual([...run.on(1).subgroups], [I, S, S, S]);
  assert.deepEqual([...run.on(7).subgroups], [R, I + MOVED, S, S]);
  assert.deepEqual([run.on(6).loads[0], run.on(7).loads[0]], [0.3, 0.2]);
  assert.deepEqual([run.casesBy(1), run.casesBy(10), run.cases[0].end], [1, 2, 6]);
  assert.deepEqual(
    run.infectees(0, 2).map((one) => one.person),
    [1],
  );
});

test("days that do not follow on from those known are left out", () => {
  const run = outbreak();
  run.add(daysOf(1, 8, 12, [[9, 2, I]]));
  assert.deepEqual([run.last, run.cases.length], [10, 2]);
  run.add(daysOf(1, 10, 12, [[11, 2, I]]));
  assert.deepEqual([run.last, run.series.day.length, run.on(11).subgroups[2]], [12, 13, I]);
});

test("a curve by trait follows a case who moves", () => {
  const [town, port] = infectiousBy(outbreak(), cast.groupings[0]);
  assert.deepEqual(town.slice(0, 5), [1, 1, 2, 1, 0]);
  assert.deepEqual(port.slice(0, 5), [0, 0, 0, 0, 1]);
});

test("a curve by trait leaves out a case while they are in isolation", () => {
  const run = outbreak();
  const [time, end] = [Float64Array.of(0.5), Float64Array.of(1.5)];
  run.add({ ...daysOf(1, 10, 11), spells: { time, end, person: Int32Array.of(0), reason: Int32Array.of(1) } });
  assert.deepEqual(infectiousBy(run, cast.groupings[0])[0].slice(0, 5), [1, 0, 2, 1, 0]);
});

test("someone is apart until their spell ends, or a later one takes its place", () => {
  const run = runOf([]);
  const [time, end] = [Float64Array.of(1, 3), Float64Array.of(9, 5)];
  run.add({ ...daysOf(1, 10, 11), spells: { time, end, person: Int32Array.of(1, 1), reason: Int32Array.of(2, 1) } });
  assert.deepEqual(
    [0, 2, 4, 6].map((day) => run.apartOn(day)[1]),
    ["", "quarantine", "isolation", ""],
  );
});

test("twins match babies by their luck, and leave out those of one world alone", () => {
  const run = runOf(
    [
      [0, 0, I],
      [1, 4, S],
      [2, 5, S],
      [3, 4, I],
      [4, 5, I],
      [8, 2, I],
    ],
    [10, 11, 12, 13, 20, 21],
  );
  const twin = runOf(
    [
      [0, 0, I],
      [2, 4, S],
      [2, 1, I],
      [3, 2, I],
    ],
    [10, 11, 12, 13, 21],
    2,
  );
  assert.deepEqual([counterpart(run, 5, twin), counterpart(run, 4, twin)], [4, undefined]);
  assert.deepEqual(fates(run, twin, 5), { spared: [1, 2], harmed: [5] });
  assert.deepEqual(fates(run, twin, 9), { spared: [1], harmed: [5] });
});

test("a quick stroke fills each day that it crosses, within the axes", () => {
  const guess = blankGuess(1000, 365);
  strokeGuess(guess, [4, 400], [0, 0]);
  assert.deepEqual(guess.values.slice(0, 6), [0, 100, 200, 300, 400, null]);
  strokeGuess(guess, [500, 9000], [500, 9000]);
  assert.deepEqual(guessedPeak(guess), { height: 1000, day: 120 });
});

test("an array is taken from the middle of a shared buffer", () => {
  const view = new DataView(Uint8Array.of(9, 1, 0, 0, 0).buffer, 1, 4);
  assert.deepEqual(withArrays({ a: [{ buffer: 0, dtype: "int32" }] }, [view]), { a: [Int32Array.of(1)] });
});
