// The reader's way through the tour: their guesses, and the futures that they have run.
import { beginGuess } from "../../../replay/web/panels/sketch";
import type { Live } from "./live";
import { type Future, oneAtATime } from "./protocol";
import { MOST_TRIES, type Progress, readProgress } from "./saved";

const FREE_SPEED = 10;

export class Tour {
  contents: { name: string; title: string }[] = [];
  progress = new Map<string, Progress>(); // by chapter
  latest = ""; // the chapter that was last on show
  private found = { settings: "", futures: [] as Future[] };

  constructor(private live: Live) {}

  get here(): Progress {
    const name = this.live.chapter?.name ?? "";
    if (!this.progress.has(name)) this.progress.set(name, readProgress({}));
    return this.progress.get(name) as Progress;
  }

  choose(choice: number): void {
    if (this.here.choice === choice) return;
    this.here.choice = choice;
    this.live.changed();
  }

  /** Some of the answer is about to be seen. */
  closeGuess(): void {
    if (this.here.choice) this.here.isClosed = true;
  }

  /** With no name, it opens free play. Says whether it could. */
  async open(chapter = ""): Promise<boolean> {
    const isThere = chapter === (this.live.chapter?.name ?? "");
    const { error } = await this.live.replace("open", { chapter });
    if (!error && isThere) this.arrive();
    return !error;
  }

  /** Sets the stage for the chapter that has just been opened, or for free play. */
  arrive(): void {
    const { live } = this;
    const { chapter } = live;
    const followed = live.run.ids.indexOf(chapter?.follow ?? "");
    Object.assign(this, { latest: chapter?.name ?? this.latest, found: { settings: "", futures: [] } });
    Object.assign(live, { selected: null, pinned: followed < 0 ? [] : [followed], guess: null, arrangement: "" });
    live.speed = chapter?.speed ?? FREE_SPEED;
    if (chapter) live.view = "simple";
    if (chapter?.draw && !live.day) beginGuess(live);
    live.changed();
  }

  /** Every plan gets the same futures, so the luck of the run on show is no part of this. */
  private get settings(): string {
    return `${this.live.chapter?.name} ${this.live.law}`;
  }

  /** Those that have been run for the settings on show. */
  get futures(): Future[] {
    return this.found.settings === this.settings && !this.live.edits.size ? this.found.futures : [];
  }

  get isRunning(): boolean {
    return this.found.settings === this.settings && !this.live.edits.size && !this.hasAllFutures;
  }

  get hasAllFutures(): boolean {
    return this.futures.length > 0 && this.futures.length === this.live.chapter?.futures;
  }

  /** Whether the reader has seen the answer to the settings on show. */
  get isAnswered(): boolean {
    const { edits, chapter, worlds, run, awaitsGuess } = this.live;
    if (edits.size || awaitsGuess) return false;
    if (chapter?.futures) return this.hasAllFutures;
    return run.seenUntil > 0 && worlds.every((world) => world.isOverBy(run.seenUntil));
  }

  /** Keeps what the futures came to with the first control at `setting`, to compare. */
  record(setting: number, infections: number, daysApart: number): void {
    const others = this.here.tries.filter(([one]) => one !== setting).slice(1 - MOST_TRIES);
    this.here.tries = [...others, [setting, infections, daysApart]];
  }

  runFutures = oneAtATime(async () => {
    const { live } = this;
    await live.settled();
    this.closeGuess();
    const found = { settings: this.settings, futures: [] as Future[] };
    this.found = found;
    while (this.found === found && this.isRunning && !live.signal.aborted) {
      const reply = await live.ask("futures", { known: found.futures.length });
      // The server answers for the settings that it has now, which a slider may have changed.
      if (reply.error || reply.run !== live.run.number || live.edits.size) found.settings = "";
      else found.futures.push(...(reply.futures ?? []));
    }
    if (this.found === found && !this.hasAllFutures) found.settings = "";
    live.changed();
  });
}
