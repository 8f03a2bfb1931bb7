// What is fetched only while something shows it: equations, futures, the effective R and stories.
import type { Extra } from "../../../replay/web/data/stage";
import type { Live } from "./live";
import { oneAtATime, pause, type Reply } from "./protocol";

export class Extras {
  /** For each, a key to what was last asked for. */
  private asked: Partial<Record<Extra | "people", string>> = {};

  constructor(private live: Live) {}

  /** They were for another run. */
  forget(): void {
    this.asked = {};
    Object.assign(this.live, { curves: null, lacksCurves: false, band: null });
  }

  /** Called for each frame that shows `extra`, so it asks only when the answer would be new. */
  want(extra: Extra | "people"): void {
    const { live } = this;
    const known = live.worlds.map((run) => run.reproduction?.values.length ?? 0);
    const key = {
      curves: "once",
      // While it plays, the band stays where it was drawn, and the run can be seen to keep to it.
      band: !live.playing && String(live.day),
      reproduction: Math.min(...known) <= live.last && `${live.last} ${known}`,
      people: live.marked().length > 0 && `${live.marked()} ${live.last}`,
    }[extra];
    if (!key || key === this.asked[extra]) return;
    this.asked[extra] = key;
    this.fetchers[extra]();
  }

  /** Asks until the work is done or is no longer wanted, with `ms` between requests. */
  private async poll(type: "curves" | "band", values: object, ms: number, take: (reply: Reply) => void) {
    const [{ live }, key, { run }] = [this, this.asked[type], this.live];
    for (let reply: Reply | undefined; key && (!reply || reply.waiting); ) {
      // Where futures are run only while we ask, we ask at once, but leave room for playing.
      if (!reply?.band || live.playing) await pause(ms);
      if (live.signal.aborted || key !== this.asked[type] || run !== live.run) return;
      reply = await live.ask(type, { ...values, waiting: !!reply });
      if (reply.run === live.run.number && (reply.band || !reply.waiting)) take(reply);
    }
  }

  private fetchers = {
    curves: oneAtATime(() =>
      this.poll("curves", {}, 120, ({ curves = null }) => Object.assign(this.live, { curves, lacksCurves: !curves })),
    ),
    band: oneAtATime(() =>
      this.poll("band", { day: Number(this.asked.band) }, 350, ({ band = null }) => {
        if (JSON.stringify(band) !== JSON.stringify(this.live.band)) this.live.changed();
        this.live.band = band;
      }),
    ),
    reproduction: oneAtATime(async () => {
      for (const found of (await this.live.ask("reproduction")).reproduction ?? [])
        for (const run of this.live.worlds) if (run.number === found.run) run.reproduction = found;
      if (this.live.playing) await pause(150);
    }),
    people: oneAtATime(async () => {
      const { live } = this;
      const wanted = live.worlds.flatMap((run) => live.marked(run).map((person) => [run.number, person]));
      for (const found of (await live.ask("people", { wanted })).people ?? [])
        live.worlds.find((run) => run.number === found.run)?.told.set(found.index, found);
      if (live.playing) await pause(60);
    }),
  };
}
