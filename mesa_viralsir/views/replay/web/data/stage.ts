// What is on show, and playing it. A replay needs no more; the live page adds a server.
import { counterpart } from "./counting";
import type { Guess } from "./guess";
import type { Run } from "./run";
import type { Band, Curves, Intervention, Kept, R0 } from "./types";

const MOST_PINNED = 5;
const MOST_SKIPPED = 6; // days in one frame
export const SPEEDS = [1, 2, 5, 10, 20, 60];
export type View = "simple" | "full";

export interface Message {
  lines: string[];
  tone: "done" | "note" | "error";
  action?: [label: string, act: () => void];
}

/** What a panel can ask to have worked out, while it is on show. */
export type Extra = "curves" | "band" | "reproduction";

export class Stage {
  worlds: Run[] = []; // the run, and any twin
  interventions: Intervention[] = [];
  day = 0;
  wanted = 0; // the day that is on its way
  playing = false;
  speed = 10;
  view: View = "simple";
  arrangement = "";
  selected: number | null = null;
  wantsStory = false; // whether the keyboard is to go to theirs
  pinned: number[] = [];
  message: Message | null = null;
  guess: Guess | null = null;
  kept: Kept[] = [];
  curves: Curves | R0 | null = null;
  lacksCurves = false; // they were asked for, and are too much work
  band: Band | { why_not: string } | null = null;
  shownAt = 0;
  shownAfter = -1;
  onChange = () => {};
  onSelect = (_person: number | null) => {};
  private owed = 0;
  private tickedAt = 0;

  get run(): Run {
    return this.worlds[0];
  }

  get twin(): Run | undefined {
    return this.worlds[1];
  }

  get days(): number {
    return this.run.cast.days;
  }

  /** The last day that is known in every world. */
  get last(): number {
    return Math.min(...this.worlds.map((world) => world.last));
  }

  /** Whether the outbreak is over in every world, by the day on show. */
  get isOver(): boolean {
    return this.day > 0 && this.worlds.every((world) => world.isOverBy(this.day));
  }

  /** Whether the reader has to guess before they can play. */
  get awaitsGuess(): boolean {
    return false;
  }

  /** Whether a prediction is open, so that nothing may show where the run will go. */
  get hidesAnswers(): boolean {
    return !!this.guess && !this.guess.revealed;
  }

  /** Whether Play would have nothing more to show, and so starts again. */
  get hasEnded(): boolean {
    // The full view and a person's chart still have loads to draw as they fade.
    return this.day >= this.days || (this.isOver && this.view === "simple" && !this.marked().length);
  }

  get equations(): Curves | null {
    const { curves } = this;
    return this.hidesAnswers || this.view === "simple" || !(curves && "kinetic" in curves) ? null : curves;
  }

  /** The selected and the pinned, by their numbers in `world`. */
  marked(world: Run = this.run): number[] {
    const people = [...new Set([...this.pinned, this.selected])];
    return people.flatMap((person) => (person === null ? [] : (counterpart(this.run, person, world) ?? [])));
  }

  changed = (): void => this.onChange();

  set(values: Partial<Stage>): void {
    Object.assign(this, values).changed();
  }

  want(_extra: Extra): void {}

  say(text: string | null, tone: Message["tone"] = "done", action?: Message["action"]): void {
    this.set({ message: text ? { lines: [text], tone, action } : null });
  }

  protected show(day: number): void {
    this.shownAfter = day > this.day && day < this.day + 4 ? this.day : day - 1;
    [this.day, this.shownAt] = [day, performance.now()];
    if (this.hasEnded) this.playing = false;
    this.run.seenUntil = Math.max(this.run.seenUntil, day);
    const { guess } = this;
    if (guess && day) guess.closed = true;
    if (guess && day && (day >= guess.values.length - 1 || this.isOver)) guess.revealed = true;
    this.changed();
  }

  goTo(day: number): void {
    this.wanted = Math.max(0, Math.min(day, this.last, this.days));
    this.show(this.wanted);
  }

  jumpTo(day: number): void {
    this.play(false);
    this.goTo(day);
  }

  play(playing: boolean): void {
    if (playing && this.hasEnded) this.goTo(0);
    if (this.playing && !playing) this.wanted = this.day;
    [this.playing, this.owed, this.tickedAt] = [playing, 1, performance.now()];
    this.changed();
  }

  /** Called for each frame. A slow tab keeps the pace by skipping a few days, and beyond that slows down. */
  tick(now: number): void {
    if (!this.playing) return;
    this.owed = Math.min(this.owed + (Math.max(0, now - this.tickedAt) / 1000) * this.speed, MOST_SKIPPED);
    this.tickedAt = now;
    if (this.isHeld(now)) this.owed = 0;
    if (this.owed < 1 || this.wanted > this.day) return;
    const days = Math.floor(this.owed);
    this.owed -= days;
    this.goTo(Math.min(this.day + days, this.days));
  }

  protected isHeld(_now: number): boolean {
    return false;
  }

  select(person: number | null): void {
    this.selected = person;
    this.onSelect(person);
    this.changed();
  }

  meet(person: number): void {
    this.wantsStory = true;
    this.select(person);
  }

  togglePin(person: number): void {
    const others = this.pinned.filter((one) => one !== person);
    this.set({ pinned: this.pinned.includes(person) ? others : [...others, person].slice(-MOST_PINNED) });
  }
}
