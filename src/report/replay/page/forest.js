// Analyses the nodes' states at one time: which nodes are cut off, and how often the root's count holds each node.
"use strict";

/** @typedef {"right" | "low" | "high" | "cutOff" | "twice" | "failedButCounted" | "down"} Status */

class Forest {
  /** @type {Map<Life, number>} The live nodes at and below each node whose parents lead to the root. */
  sizes = new Map();
  /** @type {Map<Member, number>} How often each node is in the root's aggregate, in any of its lives. */
  timesCounted = new Map();
  /** @type {Map<Member, Status>} The status of each node that is drawn: the live nodes, a topology's, and failed ones that still matter. */
  statuses = new Map();

  /** @param {World} world */
  constructor(world) {
    this.world = world;
    this.#measureTree();
    if (world.hasAggregates) {
      this.#traceCount();
    }
    world.live.forEach((life) => this.statuses.set(life.member, this.#statusOf(life)));
    this.timesCounted.forEach((_, member) => this.#include(member, "failedButCounted"));
    world.topology.forEach((member) => this.#include(member, "down"));
    // The loop also visits what it adds, and so follows a chain of failed parents.
    for (const { life } of this.statuses.keys()) {
      if (life.state.lastParent) {
        this.#include(life.state.lastParent.member, "down");
      }
    }
  }

  /** The count that `timesCounted` adds up to. It can differ from the root's where messages are lost or overtake each other. */
  get tracedCount() {
    return [...this.timesCounted.values()].reduce((sum, times) => sum + times, 0);
  }

  /**
   * Draws `member` with `status`, unless it has one.
   * @param {Member} member
   * @param {Status} status
   */
  #include(member, status) {
    this.statuses.set(member, this.statuses.get(member) ?? status);
  }

  #measureTree() {
    const reached = [this.world.root, ...this.world.root.descendants()];
    reached.forEach((life) => this.sizes.set(life, 1));
    for (const life of reached.slice(1).toReversed()) {
      const parent = /** @type {Life} */ (life.state.parent);
      this.sizes.set(parent, (this.sizes.get(parent) ?? 0) + (this.sizes.get(life) ?? 0));
    }
  }

  /** Follows the root's aggregate back through the states that went into it. */
  #traceCount() {
    const { root, live } = this.world;
    const pending = [root.state];
    // While nodes count to infinity, these states form a very long chain, so the search is limited.
    for (let index = 0; index < Math.min(pending.length, 8 * live.size + 64); index++) {
      const { life, aggregate, parts } = pending[index];
      this.timesCounted.set(life.member, (this.timesCounted.get(life.member) ?? 0) + 1);
      // Children can come and go without changing a sum, and then no row says so.
      const present = life.state.aggregate === aggregate ? life.childrenAt(Infinity) : [];
      const addsUp = present.reduce((sum, child) => sum + (child.aggregate ?? 0), 1) === aggregate;
      pending.push(...(addsUp ? present : parts));
    }
  }

  /**
   * A tree's node is judged by how often it is in the root's count, and any other by its own count, if it has one.
   * @param {Life} life
   * @returns {Status}
   */
  #statusOf(life) {
    const [{ hasTree, hasAggregates, size, about }, times] = [this.world, this.timesCounted.get(life.member) ?? 0];
    if (times > 1) {
      return "twice";
    } else if (hasTree && !this.sizes.has(life)) {
      return "cutOff";
    } else if (hasAggregates) {
      return times === 0 ? "low" : "right";
    } else if (life.count === null || Math.abs(missOf(life.count, size)) <= about.tolerance) {
      return "right";
    }
    return life.count > size ? "high" : "low";
  }

  /** @param {Status} status */
  nodesWith(status) {
    return [...this.statuses.keys()].filter((member) => this.statuses.get(member) === status);
  }
}
