import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as pause, setImmediate as settled } from "node:timers/promises";
import { summaryOf } from "../../../../mesa_viralsir/views/dashboard/web/controls/classroom";
import { Live } from "../../../../mesa_viralsir/views/dashboard/web/state/live";
import type { Condition, Controls, Reply, Request } from "../../../../mesa_viralsir/views/dashboard/web/state/protocol";
import {
  addressHash,
  readAddress,
  readSaved,
  savedText,
} from "../../../../mesa_viralsir/views/dashboard/web/state/saved";
import { explanationOf, judged } from "../../../../mesa_viralsir/views/dashboard/web/tour/figures";
import { daysOf } from "./runs";

const CONTROLS = { now: [{ name: "contact_rate" }] } as Controls;

/** A page on day 20, whose server answers only when told to. */
async function page() {
  const asked: Request[] = [];
  const waiting: ((reply: Reply) => void)[] = [];
  const live = new Live(async (request) =>
    request.type === "kept"
      ? { infectious: new Int32Array(31) }
      : new Promise((resolve) => asked.push(request) && waiting.push(resolve)),
  );
  const answer = async (reply: Reply) => {
    await settled();
    waiting.shift()?.(reply);
    await settled();
  };
  const branch = (number: number, day: number) =>
    answer({ worlds: [daysOf(number, -1, day)], day, controls: CONTROLS, link: `link ${number}`, twin: "" });
  live.sync("hello");
  await branch(1, 20);
  asked.length = 0;
  return { live, asked, answer, branch };
}

test("an edit acts on the day on show, and the run that it leaves is kept", async () => {
  const { live, asked, branch } = await page();
  live.goTo(15);
  live.edit("contact_rate", 0.5);
  await branch(2, 15);
  assert.deepEqual(asked[0].arguments, { name: "contact_rate", value: 0.5, day: 15 });
  assert.deepEqual([live.day, live.last, live.kept[0].link, live.kept[0].infectious.length], [15, 15, "link 1", 21]);
});

test("the run that was left is played out, so that its line does not stop in mid-air", async () => {
  const { live, branch } = await page();
  live.edit("contact_rate", 0.5);
  await branch(2, 20);
  await pause(150);
  assert.deepEqual([live.kept[0].infectious.length, live.kept[0].day], [31, 20]);
});

test("once the outbreak is over, a setting holds from day 0", async () => {
  const { live, asked, answer, branch } = await page();
  live.goTo(30);
  await answer({ worlds: [daysOf(1, 20, 30)] });
  live.edit("contact_rate", 0.5);
  await branch(2, 0);
  assert.deepEqual(asked.at(-1)?.arguments, { name: "contact_rate", value: 0.5, day: 0, whole_run: true });
});

test("of quick edits the last is never lost, and one undo takes them all back", async () => {
  const { live, asked, branch } = await page();
  for (const value of [0.9, 0.8, 0.7]) live.edit("contact_rate", value);
  await branch(2, 20);
  await branch(3, 20);
  assert.deepEqual(
    asked.map((one) => (one.arguments as { value: number }).value),
    [0.9, 0.7],
  );
  assert.deepEqual(
    [live.edits.size, live.undoable.map((one) => one.link), live.kept[0].link],
    [0, ["link 1"], "link 1"],
  );
});

test("an edit that waits behind a removal does not hit the next intervention", async () => {
  const { live, asked, branch } = await page();
  live.edit("change.0", null);
  live.edit("change.0.day", 3);
  await branch(2, 20);
  assert.deepEqual([asked.length, live.edits.size], [1, 0]);
});

test("a refused edit changes nothing", async () => {
  const { live, answer } = await page();
  live.edit("contact_rate", -1);
  await answer({ error: "No." });
  assert.deepEqual(
    [live.link, live.day, live.kept, live.undoable, live.message?.lines],
    ["link 1", 20, [], [], ["No."]],
  );
});

test("days that arrive late do not move a timeline that was dragged back", async () => {
  const { live, answer } = await page();
  live.goTo(25);
  live.goTo(5);
  await answer({ worlds: [daysOf(1, 20, 25)] });
  assert.deepEqual([live.day, live.last], [5, 25]);
});

test("a kept run is never pushed out by another", async () => {
  const { live } = await page();
  const kept = [1, 2, 3, 4, 5, 6].map((n) =>
    live.keep({ title: "", link: `${n}`, infectious: [], day: 0, automatic: false, isWhole: true }),
  );
  live.keep(live.asKept(true));
  assert.deepEqual([kept.at(-1), live.kept.map((one) => one.link)], [false, ["link 1", "1", "2", "3", "4", "5"]]);
});

test("stored state comes back, and anything else becomes the defaults", () => {
  const fresh = readSaved(null);
  const saved = {
    ...fresh,
    day: 12,
    kept: [{ title: "a", link: "b", infectious: [1, 2], day: 1, automatic: false, isWhole: false }],
  };
  assert.deepEqual(readSaved(savedText(saved)), saved);
  for (const text of [
    "{",
    "null",
    "[]",
    '{"format":2,"day":3}',
    '{"format":1,"day":-1,"kept":[7,{}],"guess":3,"speed":1e9,"view":{}}',
  ])
    assert.deepEqual(readSaved(text), fresh);
  const many = readSaved(
    JSON.stringify({ format: 1, kept: Array(20).fill({ link: "x", infectious: Array(2000).fill("<b>") }) }),
  );
  assert.deepEqual([many.kept.length, many.kept[0].infectious.length, many.kept[0].infectious[0]], [6, 1096, 0]);
});

test("an address names its view, and one from 1.0 opens the full view", () => {
  const views = ["", "#view=full", "#scenario=e30", "#scenario=e30&view=simple"].map((hash) => readAddress(hash).view);
  assert.deepEqual(views, [undefined, "full", "full", "simple"]);
  const { scenario, twin, predict } = readAddress(addressHash("a-_b", "no measures", "predict"));
  assert.deepEqual([scenario, twin, predict], ["a-_b", "no measures", true]);
});

test("the class's share that died out says how many runs are undecided", () => {
  const counted = {
    fates: { "died out": 1, going: 1, outbreak: 2 },
    played: 4,
    repeats: 0,
    choices: [2],
    sketches: [],
  };
  assert.equal(summaryOf({ ...counted, phase: "reveal" }), "1 of 3 died out early (33%). 1 could still go either way.");
  assert.equal(summaryOf({ ...counted, phase: "play" }), "1 guess. Runs, still hidden: 4.");
});

test("a plan passes on enough of its futures, and costs what they cost on average", () => {
  const futures = [10, 10, 11, 3].map((peak, at) => ({
    infectious: Int32Array.of(),
    severe: Int32Array.of(0, peak, 0),
    died_out: false,
    costs: { tests: 100 * at, deaths: 7 },
  }));
  const verdicts = [0.75, 0.8].map((within_beds) => judged({ prices: { tests: 2 }, within_beds }, futures, 10));
  assert.deepEqual(
    verdicts.map(({ within, needed, passes, cost }) => [within, needed, passes, cost]),
    [
      [3, 3, true, 300],
      [3, 4, false, 300],
    ],
  );
});

test("each row of a bill multiplies", () => {
  const futures = [0, 0, 0, 0, 1].map((deaths) => ({
    infectious: Int32Array.of(),
    severe: null,
    died_out: false,
    costs: { deaths, tests: 1000.3 },
  }));
  const { items, cost } = judged({ prices: { deaths: 1000, tests: 7 }, within_beds: 1 }, futures, 10);
  assert.deepEqual([...items.flatMap((one) => [one.amount, one.cost]), cost], [0.2, 200, 1000, 7000, 7200]);
});

test("the first outcome that holds gives the explanation", () => {
  const outcome = (explanation: string, ...when: Condition[]) => ({ when, explanation });
  const outcomes = [outcome("both", ["peak", ">", "beds"], ["day", "<=", 3]), outcome("{peak}", ["peak", ">=", 5])];
  const said = [
    [6, 3],
    [6, 4],
    [5, 3],
    [4, 3],
  ].map(([peak, day]) => explanationOf({ outcomes, explanation: "usual" }, { peak, day, beds: 5 }));
  assert.deepEqual(said, ["both", "6", "5", "usual"]);
});
