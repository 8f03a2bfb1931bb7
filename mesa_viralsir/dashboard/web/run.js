// Everything known about one run, so that any of its days can be drawn without asking again.

const RECORD_BYTES = 28; // RECORD in feed.py
const PAPER = ["S", "I1", "I2", "H1", "H2", "R"];
const FOLLOW_FIRST = 3;
const FOLLOW_EVERY = 6; // days

export class Run {
  constructor(number, description) {
    Object.assign(this, description);
    // Added compartments are told apart by their number among the added.
    this.compartments.filter((one) => !PAPER.includes(one.name)).forEach((one, index) => (one.added = index));
    this.number = number;
    this.snapshots = []; // by day; in SolaraViz some may be missing
    this.ids = [];
    this.jumps = []; // for each person: time, compartment, load, time, …
    this.cases = []; // in order of infection
    this.casesOf = [];
    this.followed = []; // the cases whose loads are drawn
    this.series = {};
    this.last = -1;
  }

  add({ after, snapshots, ids, log }) {
    if (after !== this.last) return;
    for (const id of ids) this.ids.push(id);
    for (const snapshot of snapshots) {
      this.snapshots[snapshot.day] = snapshot;
      this.last = snapshot.day;
      for (const [name, value] of Object.entries(snapshot.row))
        (this.series[name] ??= [])[snapshot.day] = value ?? NaN;
    }
    const records = new DataView(log.buffer);
    for (let at = 0; at < log.length; at += RECORD_BYTES) {
      const time = records.getFloat64(at, true);
      const person = records.getInt32(at + 16, true);
      const entered = records.getInt8(at + 27);
      (this.jumps[person] ??= []).push(time, entered, records.getFloat64(at + 8, true));
      const was = this.compartments[records.getInt8(at + 26)]?.infected;
      const is = this.compartments[entered].infected;
      if (is && !was) this.addCase(person, time, records.getInt32(at + 20, true));
      if (was && !is) this.casesOf[person].at(-1).end = time;
    }
  }

  addCase(person, time, infector) {
    const parent = this.casesOf[infector]?.at(-1);
    const added = { number: this.cases.length, person, time, end: Infinity, parent, children: [] };
    parent?.children.push(added);
    this.cases.push(added);
    (this.casesOf[person] ??= []).push(added);
    if (this.followed.length < FOLLOW_FIRST || time > this.followed.at(-1).time + FOLLOW_EVERY)
      this.followed.push(added);
  }

  on(day) {
    while (day > 0 && !this.snapshots[day]) day--;
    return this.snapshots[day] ?? this.snapshots.find(Boolean);
  }

  // How many cases there had been by the end of `day`.
  casesBy(day) {
    let [low, high] = [0, this.cases.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.cases[middle].time <= day) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  infectees(person, day) {
    return (this.casesOf[person] ?? []).flatMap((one) => one.children).filter((child) => child.time <= day);
  }

  // [time, compartment, load] up to `day`. A recovered person's decay is read off the daily snapshots.
  course(person, day) {
    const jumps = this.jumps[person] ?? [];
    const course = [];
    for (let at = 0; at < jumps.length && jumps[at] <= day; at += 3) {
      const [time, compartment] = [jumps[at], jumps[at + 1]];
      let load = jumps[at + 2];
      course.push([time, compartment, load]);
      const until = Math.min(day, (jumps[at + 3] ?? Infinity) - 1e-9);
      for (let next = Math.floor(time) + 1; next <= until && load > 1 / this.load_steps; next++) {
        const seen = (this.snapshots[next]?.loads[person] + 0.5) / this.load_steps;
        if (seen < load - 1 / this.load_steps) course.push([next, compartment, (load = seen)]);
      }
    }
    return course;
  }

  // The daily sum, over the compartments that `wanted` picks, of a series of this run or its equations.
  total(series, wanted) {
    const columns = this.compartments
      .filter((one) => wanted(one) && series[one.name])
      .map((one) => series[one.name]);
    return Array.from(series.day, (_, day) => columns.reduce((sum, column) => sum + column[day], 0));
  }
}
