// What the nodes' states amount to at one time: who is cut off, and how often the root's count holds each node.
"use strict";

/** @typedef {"right" | "low" | "high" | "cutOff" | "twice" | "counted" | "failed"} Standing */

class Forest {
  /** @type {Map<Life, number>} For those whose parents lead to the root: the live nodes at and below each. */
  sizes = new Map();
  /** @type {Map<Life, number>} How often each node is in the root's aggregate. */
  shares = new Map();
  /** @type {Map<Life, Standing>} All that is drawn: the live nodes, and the failed ones that still matter. */
  standings = new Map();

  /** @param {World} world */
  constructor(world) {
    this.world = world;
    this.#measureTree();
    if (world.hasAggregates) {
      this.#traceCount();
    }
    world.live.forEach((life) => this.standings.set(life, this.#standingOf(life)));
    [...this.shares.keys()].filter((life) => !life.isAlive).forEach((life) => this.standings.set(life, "counted"));
    // The loop also meets what it adds, and so follows a chain of failed anchors.
    for (const { state } of this.standings.keys()) {
      if (state.anchor && !this.standings.has(state.anchor)) {
        this.standings.set(state.anchor, "failed");
      }
    }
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
    // While nodes count to infinity, the trail has no useful end.
    for (let index = 0; index < Math.min(pending.length, 8 * live.size + 64); index++) {
      const { life, aggregate, parts } = pending[index];
      this.shares.set(life, (this.shares.get(life) ?? 0) + 1);
      // Children can come and go without changing a sum, and then no row says so.
      const present = life.state.aggregate === aggregate ? life.childrenAt(Infinity) : [];
      const addsUp = present.reduce((sum, child) => sum + (child.aggregate ?? 0), 1) === aggregate;
      pending.push(...(addsUp ? present : parts));
    }
  }

  /**
   * A tree's node is judged by its share in the root's count, and any other by its own count, if it has one.
   * @param {Life} life
   * @returns {Standing}
   */
  #standingOf(life) {
    const [{ hasTree, hasAggregates, live, about }, share] = [this.world, this.shares.get(life) ?? 0];
    if (share > 1) {
      return "twice";
    } else if (hasTree && !this.sizes.has(life)) {
      return "cutOff";
    } else if (hasAggregates) {
      return share === 0 ? "low" : "right";
    } else if (life.count === null || Math.abs(life.count / live.size - 1) <= about.tolerance) {
      return "right";
    }
    return life.count > live.size ? "high" : "low";
  }

  /** @param {Standing} standing */
  those(standing) {
    return [...this.standings.keys()].filter((life) => this.standings.get(life) === standing);
  }
}
