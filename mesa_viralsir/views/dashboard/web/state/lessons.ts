// A student's tab in a class: it takes what the teacher gives out, and hands in its guess.
import { guessedPeak } from "../../../replay/web/data/guess";
import { beginGuess } from "../../../replay/web/panels/sketch";
import type { Live } from "./live";
import { type HandedIn, type Lesson, oneAtATime } from "./protocol";

export class Pupil {
  /** The name of the teacher's latest task that this tab has opened. */
  opened = "";
  given: Lesson | null = null;
  private acknowledged = ""; // the guess that the server was last seen to hold, as JSON
  private offered = "";

  constructor(private live: Live) {}

  get phase() {
    return this.given?.phase ?? "reveal";
  }

  get isOnTask(): boolean {
    const { given, live } = this;
    return given?.name === this.opened && given.is_on_show && given.chapter === (live.chapter?.name ?? "");
  }

  /** Whether the question on show is the class's, so that the round says when it can be answered. */
  get isAsked(): boolean {
    return this.isOnTask && !!this.given?.predict && !this.live.teaches;
  }

  private get guess(): HandedIn | undefined {
    const { guess, tour, chapter } = this.live;
    if (!this.isAsked) return undefined;
    if (chapter?.choices.length) return tour.here.choice || undefined;
    return guess && guessedPeak(guess).height ? guess.values : undefined;
  }

  private get isSending(): boolean {
    return this.guess !== undefined && JSON.stringify(this.guess) !== this.acknowledged;
  }

  get status(): string {
    if (!this.given || this.live.teaches) return "";
    if (!this.isOnTask) return this.phase === "guess" ? "The class is guessing, so nothing plays yet." : "";
    if (this.phase === "play") return "Guessing is over. Play now: your teacher will reveal the answer.";
    if (this.phase === "reveal") return "";
    if (this.guess === undefined) return "Make your guess. Your teacher will say when to play.";
    return this.isSending ? "Sending your guess…" : "Your guess is in. Your teacher will say when to play.";
  }

  async openTask(): Promise<void> {
    const { live, given } = this;
    if (!given || !(await live.tour.open(given.chapter))) return;
    if (this.opened !== given.name) live.tour.progress.delete(given.chapter);
    [this.opened, this.acknowledged, this.given] = [given.name, "", { ...given, is_on_show: true }];
    if (given.predict && !given.chapter) {
      live.view = "simple";
      beginGuess(live);
    }
    this.adopt(given);
    live.changed();
  }

  /** What the server holds is the guess, unless a newer one is still on its way there. */
  private adopt({ guess, phase }: Lesson): void {
    const { live } = this;
    if (!this.isAsked) return;
    const [text, isOpen] = [JSON.stringify(guess), phase === "guess"];
    const isOwn = text === JSON.stringify(this.guess);
    if (!isOpen && this.isSending && !isOwn) live.say("Your last guess came after guessing was over.", "note");
    if (!isOpen || (!this.isSending && text !== this.acknowledged)) {
      if (live.chapter?.choices.length) live.tour.choose(typeof guess === "number" ? guess : 0);
      else if (live.guess) live.guess.values = Array.isArray(guess) ? guess : live.guess.values.map(() => null);
    }
    if (live.guess) live.guess.closed = !isOpen;
    this.acknowledged = text;
  }

  async hear(lesson: Lesson | null): Promise<void> {
    const [{ live }, before] = [this, this.given];
    this.given = lesson;
    if (JSON.stringify(before) !== JSON.stringify(lesson)) live.changed();
    if (before && before.phase !== this.phase) {
      live.extras.forget();
      live.finishKept();
      await live.sync("state"); // with what was held back, or without it
    }
    if (!lesson) return;
    if (lesson.name === this.opened) return this.adopt(lesson);
    if (lesson.name === this.offered) return;
    if (lesson.phase !== "guess" && (live.playing || live.edits.size)) {
      this.offered = lesson.name;
      return live.say("Your teacher has given the class a task.", "note", ["Open it", () => this.openTask()]);
    }
    await this.openTask();
    if (!live.chapter && !lesson.predict) live.say("Your teacher has given the class this scenario.");
  }

  exchange = oneAtATime(async () => {
    const { live } = this;
    if (live.teaches) return;
    const guess = this.phase === "guess" && this.isSending ? this.guess : undefined;
    if (guess !== undefined) this.acknowledged = ""; // until the reply, it may hold either
    const reply = await live.send({ type: "news", arguments: { lesson: this.opened, guess } });
    if (reply.error) live.say(reply.error, "error");
    else await this.hear(reply.lesson ?? null);
  });
}
