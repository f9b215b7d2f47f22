// The replica at any time. Every row of `recording.rs` can be applied and undone, so a jump costs only the rows between.
"use strict";

/**
 * @typedef {object} About
 * @property {string} title
 * @property {string} setting
 * @property {number} from In lifetimes, as are all times.
 * @property {number} until
 * @property {number} tick
 * @property {number} ratio
 * @property {number} delay The mean time that a message takes.
 * @property {number | null} lifetimeSeconds
 * @property {number} tolerance
 * @property {string | null} aggregate Its name, unless it is the count. A count is then an estimate, and the size the truth.
 * @property {boolean} isAgainstReachable Whether the run's truth is that of the nodes that the root can reach.
 * @property {boolean} hasNames Whether the nodes are named by a topology or a trace.
 *
 * @typedef {{name: string, neighbours: number[]}} TopologyNode
 * @typedef {{about: About, topology: TopologyNode[] | null, texts: string[], rows: number[][]}} Recording
 *
 * @typedef {{time: number, life: Life, text: string}} Note
 * @typedef {{time: number, count: number, size: number}} CountAndSize
 */

const KIND = { join: 0, fail: 1, linkUp: 2, linkDown: 3, state: 4, count: 5, note: 6, cut: 7, mend: 8, value: 9, truth: 10 };

/** A row begins with these cells. Its detail is a name, a far end, a parent, a number or a note, as its kind says. */
const CELL = { wait: 0, kind: 1, life: 2, detail: 3 };
const TOO_LOW = -1;
const TOO_HIGH = 1;

class World {
  /** @type {Map<string, Member>} Every node by its name, in the order of the topology or of their first joins. */
  members = new Map();
  /** @type {Life[]} */
  lives = [];
  /** @type {Set<Life>} */
  live = new Set();
  /** @type {Note[]} */
  notes = [];
  /** @type {CountAndSize[]} The root's count and the size, after each instant that changes one. */
  countsAndSizes = [];
  /** @type {Life[]} The nodes that fail, in that order. */
  failures = [];
  /** @type {(NodeState | number | null)[]} For each row, the state or number that applying or undoing it swaps in. */
  #undoValues = [];
  /** The rows before this one are applied. */
  appliedRows = 0;
  /** @type {number | null} The true aggregate, unless that is the count. */
  #truth = null;
  hasTree = false;
  hasAggregates = false;
  hasCuts = false;

  /** @param {Recording} recording */
  constructor({ about, topology, texts, rows }) {
    this.about = about;
    this.timeFormat = new TimeFormat(about);
    /** The nodes of the topology, which are drawn whether they are up or down. */
    this.topology = (topology ?? []).map(({ name }) => this.#memberNamed(name));
    topology?.forEach(({ neighbours }, index) => (this.topology[index].neighbours = neighbours.map((other) => this.topology[other])));
    this.rows = rows;
    let ticks = 0;
    // The first rows may be a lead-in from before the replay, which shows what the first aggregates hold.
    this.times = Float64Array.from(rows, (row) => about.from + (ticks += row[CELL.wait]) * about.tick);
    this.now = about.from;
    for (; this.appliedRows < rows.length; this.appliedRows++) {
      this.#read(this.appliedRows, texts);
      this.#toggle(this.appliedRows, true);
      this.#noteCountAndSize(Math.max(this.times[this.appliedRows], about.from));
      const endsFirstInstant = this.times[this.appliedRows] === this.times[0] && this.times[this.appliedRows + 1] !== this.times[0];
      if (endsFirstInstant) {
        // No row says what went into the first aggregates, so the present children are assumed. An aggregate of 1 holds none.
        this.live.forEach((life) => (life.state.parts = life.state.aggregate === 1 ? [] : life.childrenAt(Infinity)));
      }
    }
    this.root = this.lives[0];
    // A GPU logs aggregates but no parents, and without those nobody can tell whom a count holds.
    this.hasAggregates &&= this.hasTree;
    this.failures = this.failures.filter(({ failedAt }) => failedAt > about.from);
    this.notes = this.notes.filter(({ time }) => time >= about.from);
    this.seek(about.from);
  }

  /** What the counts are judged against. */
  get size() {
    return this.#truth ?? this.live.size;
  }

  /** @param {string} name */
  #memberNamed(name) {
    const member = this.members.get(name) ?? new Member(name);
    this.members.set(name, member);
    return member;
  }

  /**
   * The nodes whose names hold `query`, whatever their case and spaces. The best match comes first.
   * @param {string} query
   */
  search(query) {
    const plain = (/** @type {string} */ text) => text.toLowerCase().replaceAll(/\s/g, "");
    const wanted = plain(query);
    const distance = (/** @type {Member} */ { name }) => (name === query ? -1 : plain(name).length - wanted.length);
    const found = [...this.members.values()].filter(({ name }) => plain(name).includes(wanted));
    return found.toSorted((a, b) => distance(a) - distance(b));
  }

  /**
   * Parses a row, when it is first applied.
   * @param {number} index
   * @param {string[]} texts
   */
  #read(index, texts) {
    const [, kind, number, detail, aggregate, level, text] = this.rows[index];
    const [life, time] = [this.lives[number], this.times[index]];
    this.#undoValues.push([KIND.count, KIND.value, KIND.truth].includes(kind) ? detail : null);
    if (kind === KIND.join) {
      const member = this.#memberNamed(texts[detail]);
      this.lives.push(new Life(member, member.life));
    } else if (kind === KIND.fail) {
      [life.failedAt, life.orphans] = [time, life.descendants().length];
      this.failures.push(life);
    } else if (kind === KIND.state) {
      const [parent, previous] = [this.lives[detail] ?? null, life.state];
      // A node that only loses its parent has not added up anew.
      const isSummed = aggregate !== previous.aggregate || parent !== null;
      const parts = isSummed && aggregate !== null ? life.childrenAt(time - this.about.delay) : previous.parts;
      const [lastParent, since] = [parent ?? previous.lastParent, time > this.times[0] ? time : -Infinity];
      this.#undoValues[index] = { life, since, previous, parts, parent, lastParent, aggregate, level, text: texts[text] };
      this.hasAggregates ||= aggregate !== null;
      this.hasTree ||= parent !== null;
    } else if (kind === KIND.note) {
      this.notes.push({ time, life, text: texts[detail] });
    } else if (kind === KIND.cut) {
      this.hasCuts = true;
    }
  }

  /** @param {number} time */
  #noteCountAndSize(time) {
    const [last, count, size] = [this.countsAndSizes.at(-1), this.lives[0].count ?? 1, this.size];
    if (last?.time === time) {
      [last.count, last.size] = [count, size];
    } else if (last?.count !== count || last.size !== size) {
      this.countsAndSizes.push({ time, count, size });
    }
  }

  /**
   * @param {number} index
   * @param {boolean} forwards
   */
  #toggle(index, forwards) {
    const row = this.rows[index];
    const [kind, life, undoValue] = [row[CELL.kind], this.lives[row[CELL.life]], this.#undoValues[index]];
    if (kind === KIND.join || kind === KIND.fail) {
      life.isAlive = (kind === KIND.join) === forwards;
      this.live[life.isAlive ? "add" : "delete"](life);
      life.member.life = kind === KIND.join && !forwards ? /** @type {Life} */ (life.previous) : life;
    } else if (kind === (forwards ? KIND.linkUp : KIND.linkDown)) {
      life.links.push(this.lives[row[CELL.detail]]);
    } else if (kind === KIND.linkUp || kind === KIND.linkDown) {
      life.links.splice(life.links.indexOf(this.lives[row[CELL.detail]]), 1);
    } else if (kind === KIND.cut || kind === KIND.mend) {
      const other = this.lives[row[CELL.detail]];
      const change = (kind === KIND.cut) === forwards ? "add" : "delete";
      life.cuts[change](other);
      other.cuts[change](life);
    } else if (kind === KIND.state) {
      [this.#undoValues[index], life.state] = [life.state, /** @type {NodeState} */ (undoValue)];
    } else if (kind === KIND.count) {
      [this.#undoValues[index], life.count] = [life.count, /** @type {number | null} */ (undoValue)];
    } else if (kind === KIND.value) {
      [this.#undoValues[index], life.value] = [life.value, /** @type {number | null} */ (undoValue)];
    } else if (kind === KIND.truth) {
      [this.#undoValues[index], this.#truth] = [this.#truth, /** @type {number | null} */ (undoValue)];
    }
  }

  /** @param {number} time */
  seek(time) {
    this.now = Math.min(Math.max(time, this.about.from), this.about.until);
    while (this.appliedRows < this.rows.length && this.times[this.appliedRows] <= this.now) {
      this.#toggle(this.appliedRows++, true);
    }
    while (this.appliedRows > 0 && this.times[this.appliedRows - 1] > this.now) {
      this.#toggle(--this.appliedRows, false);
    }
  }

  /** The time of the next row, and of the last one before now. */
  neighbouringTimes() {
    let before = this.appliedRows - 1;
    while (before > 0 && this.times[before] >= this.now) {
      before--;
    }
    return { next: this.times[this.appliedRows] ?? this.about.until, last: this.times[before] };
  }

  /**
   * The counts that miss the size by most on one side, kept apart so that one spike counts once.
   * @param {number} most
   * @param {typeof TOO_LOW | typeof TOO_HIGH} side
   */
  largestErrors(most, side) {
    const apart = (this.about.until - this.about.from) / 100;
    const miss = (/** @type {CountAndSize} */ moment) => side * missOf(moment.count, moment.size);
    /** @type {CountAndSize[]} */
    const found = [];
    for (const moment of this.countsAndSizes.filter((one) => miss(one) > 0).toSorted((a, b) => miss(b) - miss(a))) {
      if (found.length < most && found.every((other) => Math.abs(other.time - moment.time) > apart)) {
        found.push(moment);
      }
    }
    return found;
  }
}
