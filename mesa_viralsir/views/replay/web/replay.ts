// The HTML file that replays a run: see file.py.
import "./style/index.css";
import { Run } from "./data/run";
import { Stage } from "./data/stage";
import type { Cast, Days, Intervention, Reproduction, Sentence, Story, TestTaken } from "./data/types";
import { bytesOf, gunzipped, withArrays } from "./data/wire";
import { keepDrawn, makeRoot, wholePage } from "./page/shell";

interface Recording {
  run: Days & { cast: Cast };
  title?: string;
  stories: Story[];
  tests: TestTaken[][];
  /** Why each person's two worlds differ, and the person with whom that chain goes on. */
  escapes?: ([sentences: Sentence[], next: number | null] | null)[];
  reproduction: Reproduction;
  interventions: Intervention[];
}

function runOf(
  { run: all, title = all.cast.title, stories, tests, escapes, reproduction }: Recording,
  days: number,
): Run {
  // Each step is about an earlier infection, so the chain ends.
  const why = (person: number): Sentence[] => {
    const [sentences = [], next = null] = escapes?.[person] ?? [];
    return next === null ? sentences : [...sentences, ...why(next)];
  };
  const run = new Run(all.number, { ...all.cast, days, title });
  run.add(all);
  for (const [person, story] of stories.entries())
    run.told.set(person, { story, tests: tests[person], why: why(person), day: days });
  return Object.assign(run, { reproduction });
}

async function start() {
  const [stage, root] = [new Stage(), makeRoot(true)];
  root.classList.add("vs-replay");
  document.body.append(root);
  keepDrawn(stage, root, wholePage(stage, root), () => stage.worlds.length > 0);
  try {
    const { data, buffers } = await gunzipped([document.getElementById("run")?.textContent ?? ""]).json();
    const { worlds, days } = withArrays(data, buffers.map(bytesOf)) as { worlds: Recording[]; days: number };
    const interventions = worlds[0].interventions.filter((one) => one.day <= days);
    stage.set({ interventions, worlds: worlds.map((world) => runOf(world, days)) });
  } catch {
    stage.say("This replay is damaged or cut short, or this browser is too old for it.", "error");
  }
}

start();
