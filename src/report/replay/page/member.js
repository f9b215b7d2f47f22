// A node, and each of its lives. A node of a topology or a trace may fail and come back, and has then forgotten all.
"use strict";

/**
 * @typedef {object} NodeState
 * @property {Life} life
 * @property {number} since
 * @property {NodeState | null} previous
 * @property {NodeState[]} parts The children's states that went into the aggregate, if no message was lost.
 * @property {Life | null} parent
 * @property {Life | null} lastParent The last parent that it had, beside which it is drawn.
 * @property {number | null} aggregate
 * @property {number | null} level Negative if it is infinite.
 * @property {string} text
 */

class Member {
  /** @type {Member[]} Its neighbours in the topology, if there is one. */
  neighbours = [];
  /** The life that began last. Before its first join, that is one which never begins. */
  life = new Life(this, null);
  /** Where it is drawn and where it is heading, from -1 to 1. */
  place = { x: NaN, y: NaN };
  target = { x: 0, y: 0 };

  /** @param {string} name */
  constructor(name) {
    this.name = name;
  }
}

/** A node from its join to its failure. */
class Life {
  /** @type {Life[]} The far ends of its links. */
  links = [];
  /** @type {Set<Life>} The far ends of its links that are cut, whether it has dropped them or not. */
  cuts = new Set();
  /** @type {NodeState} */
  state = { life: this, since: -Infinity, previous: null, parts: [], parent: null, lastParent: null, aggregate: null, level: null, text: "" };
  /** @type {number | null} */
  count = null;
  /** @type {number | null} */
  value = null;
  /** How many nodes were below it when it failed. */
  orphans = 0;
  isAlive = false;
  failedAt = Infinity;

  /**
   * @param {Member} member
   * @param {Life | null} previous
   */
  constructor(member, previous) {
    this.member = member;
    this.previous = previous;
  }

  /**
   * The states that its children had at `time`.
   * @param {number} time
   */
  childrenAt(time) {
    const stateThen = (/** @type {Life} */ { state }) => {
      while (state.since > time && state.previous) {
        state = state.previous;
      }
      return state;
    };
    return this.links.map(stateThen).filter(({ parent }) => parent === this);
  }

  /** The live neighbours that a cut link parts it from. */
  cutNeighbours() {
    return this.isAlive ? [...this.cuts].filter((other) => other.isAlive) : [];
  }

  /** The live nodes whose parents lead to this one. */
  descendants() {
    const found = new Set(/** @type {Life[]} */ ([this]));
    for (const life of found) {
      life.links.filter((other) => other.isAlive && other.state.parent === life).forEach((child) => found.add(child));
    }
    return [...found].slice(1);
  }
}
