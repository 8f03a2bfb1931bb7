// The page's state, and everything that changes it.
import { oneAtATime } from "./connection.js";
import { Run } from "./run.js";

export const MOST_PINNED = 5;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Store {
  constructor(connection, changed) {
    Object.assign(this, { connection, changed });
    Object.assign(this, {
      run: null,
      day: 0,
      shownAt: 0,
      shownAfter: -1,
      playing: false,
      speed: 10,
      owed: 0,
    });
    Object.assign(this, { selected: null, pinned: [], people: new Map(), kept: null, message: null });
    Object.assign(this, { curves: null, band: null, plan: 0, state: {}, edits: new Map(), closed: false });
    for (const name of ["fetchDays", "fetchPeople", "fetchCurves", "fetchBand", "sendEdits"])
      this[name] = oneAtATime(this[name].bind(this));
  }

  async ask(type, values, upload) {
    const reply = await this.connection.ask(type, values, upload);
    if (reply.error) this.say(reply.error, true);
    if (reply.start) {
      Object.assign(this, {
        run: new Run(reply.run, reply.start),
        selected: null,
        pinned: [],
        people: new Map(),
        playing: false,
      });
      this.run.add(reply.days);
      this.show(this.run.last);
    } else if (reply.days && reply.run === this.run.number) this.run.add(reply.days);
    if (reply.changes) this.state = reply;
    if (this.run && reply.plan > this.plan) {
      this.plan = reply.plan;
      this.fetchCurves();
    }
    this.changed();
    return reply;
  }

  say(text, isError = false) {
    this.message = text ? { text, isError } : null;
    this.changed();
  }

  show(day) {
    this.shownAfter = day > this.day && day < this.day + 4 ? this.day : day - 1;
    Object.assign(this, { day, shownAt: performance.now() });
    this.changed();
  }

  play(playing) {
    Object.assign(this, { playing: playing && this.day < this.run.days, owed: 1 });
    this.tickedAt = performance.now();
    if (playing) this.message = null;
    this.changed();
  }

  // Called for each frame. A slow tab keeps the pace by skipping days, up to a second's worth.
  tick() {
    if (!this.playing) return;
    const now = performance.now();
    this.owed = Math.min(this.owed + ((now - this.tickedAt) / 1000) * this.speed, 1 + this.speed);
    this.tickedAt = now;
    if (this.owed < 1 || this.stepping) return;
    const days = Math.floor(this.owed);
    this.owed -= days;
    this.step(days);
  }

  async step(days = 1) {
    const until = Math.min(this.day + days, this.run.days);
    if (until <= this.run.last) this.show(until);
    else await this.fetchDays(until);
    if (this.day >= this.run.days) this.play(false);
  }

  async fetchDays(until) {
    const [run, from] = [this.run, this.day];
    this.stepping = true;
    const reply = await this.ask("days", { run: run.number, after: run.last, until });
    this.stepping = false;
    if (reply.error) this.play(false);
    else if (this.run === run && this.day === from) this.show(run.last); // unless dragged away meanwhile
    if (this.selected !== null || this.pinned.length) this.fetchPeople(200);
  }

  select(person) {
    this.selected = person;
    this.fetchPeople(0);
    this.onSelect?.(person);
    this.changed();
  }

  togglePin(person) {
    const others = this.pinned.filter((one) => one !== person);
    this.pinned = others.length < this.pinned.length ? others : [...others, person].slice(-MOST_PINNED);
    this.changed();
  }

  get marked() {
    return [...new Set([...this.pinned, this.selected])].filter((person) => person !== null);
  }

  async fetchPeople(notWithin) {
    if (this.playing && performance.now() < this.peopleAt + notWithin) return;
    this.peopleAt = performance.now();
    const reply = await this.ask("people", { indices: this.marked });
    if (reply.run === this.run.number)
      for (const one of reply.people ?? []) this.people.set(one.index, { ...one, day: this.run.last });
  }

  // The exact course where the server has sent it.
  course(person) {
    const known = this.people.get(person);
    if (!known) return this.run.course(person, this.day);
    const later =
      this.day > known.day ? this.run.course(person, this.day).filter(([time]) => time > known.day) : [];
    return [...known.course.filter(([time]) => time <= this.day), ...later];
  }

  async fetchCurves() {
    this.band = null;
    const reply = await this.ask("curves");
    this.curves = reply.curves ?? null;
    this.changed();
    if (this.wantsBand) this.fetchBand();
  }

  async fetchBand() {
    const plan = this.plan;
    for (let waiting = false; ; waiting = true) {
      await pause(400);
      if (plan !== this.plan || this.closed) return;
      const reply = await this.ask("band", { waiting });
      if (reply.plan === plan) this.band = reply.band ?? null;
      if (!reply.waiting) return this.changed();
    }
  }

  edit(name, value) {
    this.edits.set(name, value);
    this.sendEdits();
  }

  async sendEdits() {
    for (const [name, value] of this.edits) {
      this.edits.delete(name);
      this.message = null;
      const plan = this.plan;
      const reply = await this.ask("edit", { name, value });
      if (reply.error) this.state = { ...this.state }; // so that the control goes back
      if (reply.plan > plan) this.show(this.run.last);
      this.changed();
    }
  }

  async restart(type, values, upload) {
    this.message = null;
    const reply = await this.ask(type, values, upload);
    if (!this.run && values?.link) await this.ask("hello");
    return reply;
  }

  keep() {
    this.kept = this.kept ? null : { run: this.run, title: this.state.title };
    this.say(this.kept && "This run is kept. Change something, or pick another isolation, and play again.");
  }
}
