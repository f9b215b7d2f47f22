// Places the nodes of the tree in rings around the root, one ring for each depth.
"use strict";

/** Nodes that have no way to the root are drawn this many rings further out. */
const DETACHED_RINGS = 3;
/** The rings are spaced for the depth that this share of the nodes does not exceed. */
const USUAL_DEPTH_SHARE = 0.9;
const LEAST_USUAL_DEPTH = 3;
/** The spacing changes only when the usual depth has changed by this share, so that the rings stand still. */
const DEPTH_SLACK = 0.4;
/** A ring's radius is the tanh of this times its share of the usual depth, so any depth fits the picture. */
const RING_SPREAD = 1.25;

/**
 * A node in the drawn tree. It and its descendants share a sector of the circle.
 * @typedef {object} Branch
 * @property {Member} member
 * @property {Branch[]} children
 * @property {number} depth
 * @property {boolean} isDetached Whether it has no way to the root.
 * @property {number} weight Its sector is in proportion to this.
 * @property {number} firstAngle Where its sector begins, in radians.
 */

class TreeLayout {
  #usualDepth = LEAST_USUAL_DEPTH;

  /**
   * Sets the target of every node that is drawn.
   * @param {Forest} forest
   */
  arrange(forest) {
    const branches = TreeLayout.#breadthFirst(forest);
    const usualDepth = Math.max(LEAST_USUAL_DEPTH, branches[Math.floor(USUAL_DEPTH_SHARE * branches.length)].depth);
    if (Math.abs(usualDepth / this.#usualDepth - 1) > DEPTH_SLACK) {
      this.#usualDepth = usualDepth;
    }
    const childrensWeight = (/** @type {Branch} */ { children }) => children.reduce((sum, { weight }) => sum + weight, 0);
    for (const branch of branches.toReversed()) {
      // An inner ring is shorter, so a node needs a wider angle there. The root is at the centre, and needs none.
      const ownWeight = branch.depth > 0 ? 1 / this.#radiusOf(branch) : 0;
      branch.weight = Math.max(ownWeight, childrensWeight(branch));
    }
    const anglePerWeight = (2 * Math.PI) / (branches[0].weight || 1);
    for (const branch of branches) {
      const middle = branch.firstAngle + (anglePerWeight * branch.weight) / 2;
      const radius = this.#radiusOf(branch);
      branch.member.target = { x: radius * Math.sin(middle), y: -radius * Math.cos(middle) };
      let angle = middle - (anglePerWeight * childrensWeight(branch)) / 2;
      for (const child of branch.children) {
        child.firstAngle = angle;
        angle += anglePerWeight * child.weight;
      }
    }
  }

  /** Returns whether the targets moved. In a tree, only `arrange` moves them. */
  step() {
    return false;
  }

  /** @param {Branch} branch */
  #radiusOf({ depth, isDetached }) {
    const ring = depth + (isDetached ? DETACHED_RINGS : 0);
    return Math.tanh((RING_SPREAD * ring) / this.#usualDepth);
  }

  /**
   * Makes one tree of all nodes that are drawn, and returns its branches in the order of their depths.
   * @param {Forest} forest
   */
  static #breadthFirst({ world, statuses }) {
    // Children are always in the same order, so that a branch keeps its side.
    const shown = [...world.members.values()].filter((member) => statuses.has(member));
    const root = world.root.member;
    const parents = TreeLayout.#parentsWithoutLoops(shown, root);
    /** @type {Map<Member, Branch>} */
    const branches = new Map(
      shown.map((member) => [member, { member, children: [], depth: 0, isDetached: false, weight: 0, firstAngle: 0 }]),
    );
    const branchOf = (/** @type {Member} */ member) => /** @type {Branch} */ (branches.get(member));
    for (const member of shown.filter((one) => one !== root)) {
      branchOf(parents.get(member) ?? root).children.push(branchOf(member));
    }
    const ordered = [branchOf(root)];
    // The loop also visits the branches that it adds.
    for (const { children, depth, isDetached } of ordered) {
      for (const child of children) {
        child.depth = depth + 1;
        child.isDetached = isDetached || parents.get(child.member) === null;
        ordered.push(child);
      }
    }
    return ordered;
  }

  /**
   * Maps each node to its last parent. That is null if it never had one, and for one node of each loop of parents.
   * @param {Member[]} shown
   * @param {Member} root
   */
  static #parentsWithoutLoops(shown, root) {
    /** @type {Map<Member, Member | null>} */
    const parents = new Map([[root, null]]);
    const lastParentOf = (/** @type {Member} */ { life }) => life.state.lastParent?.member ?? null;
    for (const first of shown) {
      const path = new Set();
      for (let member = first; !parents.has(member); member = lastParentOf(member) ?? root) {
        path.add(member);
        parents.set(member, path.has(lastParentOf(member)) ? null : lastParentOf(member));
      }
    }
    return parents;
  }
}
