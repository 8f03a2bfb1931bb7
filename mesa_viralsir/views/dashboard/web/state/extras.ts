// What is fetched only while something shows it: equations, futures, the effective R and stories.
import type { Extra } from "../../../replay/web/data/stage";
import { oneAtATime } from "./connection";
import type { Live } from "./live";

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export class Extras {
  closed = false;
  private asked = { curves: "", band: "", reproduction: "", people: "" };

  constructor(private live: Live) {}

  /** They were for another run. */
  forget(): void {
    this.asked = { curves: "", band: "", reproduction: "", people: "" };
    Object.assign(this.live, { curves: null, lacksCurves: false, band: null });
  }

  /** Called for each frame that shows `extra`, so it asks only when the answer would be new. */
  want(extra: Extra | "people"): void {
    const { live } = this;
    const known = live.worlds.map((run) => run.reproduction?.values.length);
    const key = {
      curves: () => "once",
      // While it plays, the band stays where it was drawn, and the run can be seen to keep to it.
      band: () => (live.playing ? this.asked.band : String(live.day)),
      reproduction: () =>
        known.every((days = 0) => days > live.last) ? this.asked.reproduction : `${live.last} ${known}`,
      people: () => (live.marked().length ? `${live.marked()} ${live.last}` : this.asked.people),
    }[extra]();
    if (key === this.asked[extra]) return;
    this.asked[extra] = key;
    this.fetchers[extra]();
  }

  /** A run that was left half way is played out on the server, or its line would stop in mid-air. */
  finishKept = oneAtATime(async () => {
    for (const kept of this.live.kept) {
      while (!kept.isWhole && !this.closed && this.live.kept.includes(kept)) {
        await pause(60);
        if (this.live.pupil.phase !== "reveal") return;
        const { waiting, infectious } = await this.live.send({ type: "kept", arguments: { link: kept.link } });
        if (waiting) continue;
        Object.assign(kept, { isWhole: true, infectious: Array.from(infectious ?? kept.infectious) });
        this.live.changed();
      }
    }
  });

  private fetchers = {
    curves: oneAtATime(async () => {
      const [{ live }, number] = [this, this.live.run.number];
      for (let waiting = false; ; waiting = true) {
        await pause(120);
        if (this.closed || number !== live.run.number) return;
        const reply = await live.ask("curves", { waiting });
        if (reply.waiting) continue;
        if (reply.run === live.run.number)
          Object.assign(live, { curves: reply.curves ?? null, lacksCurves: !reply.curves });
        return;
      }
    }),

    band: oneAtATime(async () => {
      const [{ live }, key, number] = [this, this.asked.band, this.live.run.number];
      for (let waiting = false, isRunning = false; key; waiting = true) {
        // Where futures are run only while we ask, we ask at once, but leave room for playing.
        if (!(isRunning && !live.playing)) await pause(waiting ? 250 : 400);
        if (this.closed || key !== this.asked.band || number !== live.run.number) return;
        const reply = await live.ask("band", { day: +key, waiting });
        isRunning = !!reply.band;
        const isNews = !reply.waiting || (isRunning && JSON.stringify(reply.band) !== JSON.stringify(live.band));
        if (isNews && reply.run === live.run.number) {
          live.band = reply.band ?? null;
          live.changed();
        }
        if (!reply.waiting) return;
      }
    }),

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
