// The stage with a server behind it: new days, edits, branches, twins and kept runs.
import { counterpart } from "../../../replay/web/data/counting";
import { guessedPeak } from "../../../replay/web/data/guess";
import { Run } from "../../../replay/web/data/run";
import { type Extra, Stage } from "../../../replay/web/data/stage";
import type { Kept } from "../../../replay/web/data/types";
import { Extras } from "./extras";
import { Pupil } from "./lessons";
import { type Ask, type Chapter, type Controls, oneAtATime, pause, type Reply, type Value } from "./protocol";
import { MOST_KEPT, MOST_UNDONE, type Saved } from "./saved";
import { Tour } from "./tour";

const HOLD = 700; // ms for which playing waits after an edit, so that the next falls on the same day
const AHEAD = 1; // seconds of play that are fetched before they are shown

export class Live extends Stage {
  controls!: Controls; // they come with the first run, before which nothing is drawn
  link = "";
  twinLink = "";
  chapter: Chapter | null = null;
  law = ""; // stands for the scenario without its seed
  teaches = false;
  showsClass = false;
  undoable: Saved["undoable"] = [];
  /** The latest value of each control that the server has not yet taken. */
  readonly edits = new Map<string, { value: Value; day: number; whole_run?: boolean }>();
  readonly extras: Extras = new Extras(this);
  readonly tour: Tour = new Tour(this);
  readonly pupil: Pupil = new Pupil(this);
  private turn: Promise<unknown> = Promise.resolve();
  private editedAt = -Infinity;
  private lastEdit = "";
  private madeOn = 0; // the day of the edit that made this run: only what is played beyond is worth keeping

  /** `signal` aborts as the page is closed. */
  constructor(
    readonly send: Ask,
    readonly signal = new AbortController().signal,
  ) {
    super();
  }

  every(ms: number, act: () => unknown): void {
    const timer = setInterval(act, ms);
    this.signal.addEventListener("abort", () => clearInterval(timer));
  }

  override get awaitsGuess(): boolean {
    const { chapter, guess, pupil } = this;
    if (pupil.phase === "guess" || pupil.isAsked) return pupil.phase === "guess";
    if (chapter?.draw) return this.hidesAnswers && !!guess && !guessedPeak(guess).height;
    return !!chapter?.choices.length && !this.tour.here.choice;
  }

  async ask(type: string, values: object = {}): Promise<Reply> {
    return this.heard(await this.send({ type, arguments: values }));
  }

  private heard(reply: Reply): Reply {
    if (reply.error) this.say(reply.error, "error");
    else if (reply.notes) this.message = { lines: reply.notes, tone: "note" };
    if (!reply.waiting) this.changed();
    return reply;
  }

  /** A request that may bring new days or new worlds. They go one at a time, in order. */
  sync(type: string, values: object = {}, upload?: ArrayBuffer): Promise<Reply> {
    const sent = this.turn.then(async () => {
      const known = this.worlds.map((run) => [run.number, run.last]);
      const reply = await this.send({ type, arguments: values, known }, upload);
      this.take(reply);
      return this.heard(reply);
    });
    this.turn = sent.catch(() => {});
    return sent;
  }

  private take(reply: Reply): void {
    if (!reply.worlds) return;
    const before: Run | undefined = this.run;
    this.worlds = reply.worlds.flatMap((days, at) => {
      const run = days.cast ? new Run(days.number, days.cast) : this.worlds.find((one) => one.number === days.number);
      run?.add(days);
      return run ? [Object.assign(run, { title: reply.titles?.[at] ?? run.title })] : [];
    });
    this.interventions = reply.interventions ?? this.interventions;
    const { controls, link, law, twin: twinLink, chapter = null } = reply;
    if (controls) Object.assign(this, { controls, link, law, twinLink, chapter });
    if (this.run === before && reply.day === undefined) return;
    // On a branch the same people stay in view.
    const again = (person: number | null) =>
      person === null || !before ? [] : (counterpart(before, person, this.run) ?? []);
    [this.selected = null] = [this.selected].flatMap(again);
    this.pinned = this.pinned.flatMap(again);
    this.extras.forget();
    this.wanted = Math.min(reply.day ?? this.last, this.last);
    this.show(this.wanted);
  }

  override want(extra: Extra): void {
    if (this.pupil.phase === "reveal") this.extras.want(extra);
  }

  override goTo(day: number): void {
    if (day > 0) this.tour.closeGuess();
    // While it plays, a day that is here is better than a wait for a later one.
    if (Math.min(day, this.days) <= this.last || (this.playing && this.day < this.last)) {
      super.goTo(day);
      if (this.playing && this.last < Math.min(this.days, day + (this.speed * AHEAD) / 2)) this.fetchAhead();
      return;
    }
    this.wanted = Math.min(day, this.days);
    this.fetchDays();
    this.changed();
  }

  private fetchDays = oneAtATime(async () => {
    while (this.wanted > this.last) {
      const reply = await this.sync("days", { until: this.wanted });
      if (reply.error || (reply.ended && this.wanted > this.last)) {
        [this.playing, this.wanted] = [false, Math.min(this.wanted, this.last)];
        if (!reply.error) this.say("The model's own code has ended this run.");
      }
      if (this.day !== Math.min(this.wanted, this.last)) this.show(Math.min(this.wanted, this.last));
    }
    if (this.playing) this.fetchAhead();
  });

  /** So that frames do not wait for the server. */
  private fetchAhead = oneAtATime(async () => {
    const until = Math.min(this.days, Math.ceil(this.day + this.speed * AHEAD));
    if (!this.playing || this.edits.size || this.last >= until - (this.speed * AHEAD) / 2) return;
    await this.sync("days", { until });
  });

  /** For a model that something else steps. */
  catchUp = oneAtATime(async () => {
    await this.sync("days");
    this.wanted = this.last;
    this.show(this.last);
  });

  protected override isHeld(now: number): boolean {
    return this.edits.size > 0 || now < this.editedAt + HOLD;
  }

  /** Keeps playing from moving on while a control is being worked. */
  hold(): void {
    this.editedAt = performance.now();
  }

  /** Whether a setting now holds from day 0, since there is no rest of the outbreak for it to change. */
  get editsWholeRun(): boolean {
    return !!this.chapter || this.isOver;
  }

  /** Sets a control from the day on show, where the run branches; or else for the whole run. */
  edit(name: string, value: Value, day = this.playing ? this.day : this.wanted): void {
    const isSetting = !!this.chapter || name === "add" || this.controls.now.some((one) => one.name === name);
    const isWhole = isSetting && this.editsWholeRun;
    if (isWhole) this.play(false);
    if (this.playing) this.wanted = this.day;
    this.edits.set(name, isWhole ? { value, day: 0, whole_run: true } : { value, day });
    this.hold();
    this.sendEdits();
    this.changed();
  }

  /** Resolves once the server has taken every edit. */
  async settled(): Promise<void> {
    do await Promise.all([this.turn, pause()]);
    while (this.edits.size);
  }

  private sendEdits = oneAtATime(async () => {
    for (let [next] = this.edits; next; [next] = this.edits) {
      const [name, edit] = next;
      const reply = await this.replace("edit", { name, ...edit }, undefined, `${name} ${edit.day}`);
      if (this.edits.get(name) === edit) this.edits.delete(name);
      if (edit.whole_run && !this.chapter && !this.message)
        this.say("That outbreak was over, so the new setting holds from day 0. Press Play.");
      // What is removed gives its number to the next, which waiting edits must not hit.
      if (!reply.error && /^(change|behaviour)\.\d+$/.test(name))
        for (const other of this.edits.keys()) if (other.startsWith(name.split(".")[0])) this.edits.delete(other);
      this.changed();
    }
  });

  /** A request that puts another run on show. The old one can be had back. One `gesture` is one undo. */
  async replace(type: string, values: object = {}, upload?: ArrayBuffer, gesture = ""): Promise<Reply> {
    await this.turn;
    const before = { link: this.link, twin: this.twinLink, day: this.day, chapter: this.chapter?.name ?? "" };
    const [old, wasPlayed] = [this.asKept(true), this.run.last > this.madeOn];
    if (type !== "edit") this.play(false);
    this.message = null;
    const reply = await this.sync(type, values, upload);
    const isElsewhere = before.chapter !== (this.chapter?.name ?? "");
    if (isElsewhere) this.tour.arrive();
    if (reply.error || (before.link === this.link && before.twin === this.twinLink && !isElsewhere)) return reply;
    if (!gesture || gesture !== this.lastEdit) this.undoable = [...this.undoable, before].slice(-MOST_UNDONE);
    this.lastEdit = gesture;
    this.madeOn = type === "edit" ? this.last : 0;
    if (isElsewhere) this.forget((one) => one.automatic);
    else if (wasPlayed && before.link !== this.link) this.keep(old);
    if (this.pupil.isAsked) return reply;
    if (this.guess?.revealed || this.guess?.top !== this.run.cast.population) this.guess = null;
    return reply;
  }

  async undo(): Promise<void> {
    const earlier = this.undoable.pop();
    if (!earlier) return;
    this.play(false);
    [this.lastEdit, this.message] = ["", null];
    const left = this.chapter?.name;
    await this.sync("open", earlier);
    if (left !== this.chapter?.name) this.tour.arrive();
    this.forget((one) => one.automatic && one.link === this.link);
  }

  asKept(automatic: boolean): Kept {
    const { run, link, day } = this;
    return { title: run.title, link, infectious: run.infectious, day, automatic, isWhole: run.isOverBy(run.last) };
  }

  /** Of the runs that were left behind, only the latest is kept unasked. Says whether there was room. */
  keep(run: Kept): boolean {
    if (run.automatic && this.kept.some((one) => one.link === run.link && !one.automatic)) return true;
    const others = this.kept.filter((one) => one.link !== run.link && !(one.automatic && run.automatic));
    if (!run.automatic && others.filter((one) => !one.automatic).length >= MOST_KEPT - 1) return false;
    this.kept = run.automatic ? [run, ...others] : [...others, run];
    this.finishKept();
    this.changed();
    return true;
  }

  forget(isGone: (run: Kept) => boolean): void {
    this.kept = this.kept.filter((one) => !isGone(one));
    this.changed();
  }

  /** A run that was left half way is played out on the server, or its line would stop in mid-air. */
  finishKept = oneAtATime(async () => {
    for (const kept of this.kept)
      while (!kept.isWhole && this.kept.includes(kept)) {
        await pause(60);
        if (this.pupil.phase !== "reveal" || this.signal.aborted) return;
        const { waiting, infectious } = await this.send({ type: "kept", arguments: { link: kept.link } });
        if (waiting) continue;
        Object.assign(kept, { isWhole: true, infectious: Array.from(infectious ?? kept.infectious) });
        this.changed();
      }
  });
}
