// The HTML file that replays a run: see file.py.
import "./style/index.css";
import { Run } from "./data/run";
import { Stage } from "./data/stage";
import type { Days, Escape, Intervention, Reproduction, Sentence, Story, TestTaken } from "./data/types";
import { bytesOf, gunzipped, withArrays } from "./data/wire";
import { keepDrawn, makeRoot, wholePage } from "./page/shell";

interface Recording {
  run: Days;
  title?: string;
  stories: Story[];
  tests: TestTaken[][];
  escapes?: Escape[];
  reproduction: Reproduction;
  interventions: Intervention[];
}

async function unpacked(text: string): Promise<{ worlds: Recording[]; days: number }> {
  const { data, buffers } = await gunzipped([text]).json();
  return withArrays(data, buffers.map(bytesOf)) as { worlds: Recording[]; days: number };
}

/** Each step is about an earlier infection, so the chain ends. */
function chainOf(escapes: Escape[] | undefined, person: number | null): Sentence[] {
  const [sentences = [], next = null] = (person === null ? null : escapes?.[person]) ?? [];
  return next === null ? sentences : [...sentences, ...chainOf(escapes, next)];
}

async function start() {
  const [stage, root] = [new Stage(), makeRoot(true)];
  root.classList.add("vs-replay");
  document.body.append(root);
  keepDrawn(stage, root, wholePage(stage, root), () => stage.worlds.length > 0);
  try {
    const { worlds, days } = await unpacked(document.getElementById("run")?.textContent ?? "");
    stage.interventions = worlds[0].interventions.filter((one) => one.day <= days);
    stage.worlds = worlds.map(({ run: all, title, stories, tests, escapes, reproduction }) => {
      if (!all.cast) throw new Error("no cast");
      const run = new Run(all.number, { ...all.cast, days, title: title ?? all.cast.title });
      run.add(all);
      run.told = new Map(
        stories.map((story, person) => [
          person,
          { story, tests: tests[person], why: chainOf(escapes, person), day: days },
        ]),
      );
      return Object.assign(run, { reproduction });
    });
    stage.changed();
  } catch {
    stage.say("This replay is damaged or cut short, or this browser is too old for it.", "error");
  }
}

start();
