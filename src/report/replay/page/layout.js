// Where the nodes go: in rings round the root, or wherever their links pull them. d3 does the geometry.
"use strict";

/** @typedef {import("d3-force").SimulationNodeDatum & {life: Life}} Particle */

/** Nodes that have no way to the root are drawn so many rings further out. */
const ADRIFT_RINGS = 3;

class TreeLayout {
  /** The depth that fills most of the picture. It follows the tree slowly, so that the rings stand still. */
  #depth = 3;

  /** @param {Forest} forest */
  arrange(forest) {
    const { children, adrift } = TreeLayout.#span(forest);
    const top = d3.hierarchy(forest.world.root, (life) => children.get(life));
    const spacing = (/** @type {{parent: unknown, depth: number}} */ a, /** @type {{parent: unknown}} */ b) =>
      (a.parent === b.parent ? 1 : 2) / a.depth;
    const tree = /** @type {import("d3-hierarchy").TreeLayout<Life>} */ (d3.tree());
    const placed = tree.size([2 * Math.PI, 1]).separation(spacing)(top).descendants();
    // They come in the order of their depths.
    const usual = Math.max(3, placed[Math.floor(0.9 * placed.length)].depth);
    this.#depth = Math.abs(usual / this.#depth - 1) > 0.4 ? usual : this.#depth;
    for (const { data, x, depth, parent } of placed) {
      if (parent && adrift.has(parent.data)) {
        adrift.add(data);
      }
      const radius = Math.tanh((1.25 * (depth + (adrift.has(data) ? ADRIFT_RINGS : 0))) / this.#depth);
      data.goal = { x: radius * Math.sin(x), y: -radius * Math.cos(x) };
    }
  }

  /**
   * One tree of all that is drawn. A loop of parents is broken, and what has no anchor hangs on the root.
   * @param {Forest} forest
   */
  static #span({ world, standings }) {
    const shown = world.lives.filter((life) => standings.has(life));
    const children = new Map(shown.map((life) => [life, /** @type {Life[]} */ ([])]));
    /** @type {Set<Life>} */
    const adrift = new Set();
    const hung = new Set([world.root]);
    for (const first of shown) {
      const chain = new Set();
      for (let life = first; !hung.has(life); life = life.state.anchor ?? world.root) {
        hung.add(life);
        chain.add(life);
        const anchor = chain.has(life.state.anchor) ? null : life.state.anchor;
        children.get(anchor ?? world.root)?.push(life);
        if (!anchor) {
          adrift.add(life);
        }
      }
    }
    // In the order of their joins, so that a branch keeps its side.
    const ranks = new Map(shown.map((life, rank) => [life, rank]));
    children.forEach((list, life) => children.set(life, list.toSorted((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0))));
    return { children, adrift };
  }

  /** Returns whether the goals moved. */
  step() {
    return false;
  }
}

class NetworkLayout {
  /** @type {Map<Life, Particle>} */
  #particles = new Map();
  #springs = d3.forceLink().distance(20);
  #simulation = d3
    .forceSimulation(/** @type {Particle[]} */ ([]))
    .stop()
    .alphaMin(0.01)
    .force("springs", this.#springs)
    .force("charge", d3.forceManyBody().theta(1.2))
    .force("x", d3.forceX().strength(0.03))
    .force("y", d3.forceY().strength(0.03));
  /** How many ends of links it was last given. */
  #ends = 0;

  /** @param {Forest} forest */
  arrange({ standings }) {
    const [before, shown] = [this.#particles, [...standings.keys()]];
    const newcomers = shown.filter((life) => !before.has(life)).length;
    const ends = shown.reduce((sum, life) => sum + life.links.length, 0);
    if (newcomers === 0 && shown.length === before.size && ends === this.#ends) {
      return;
    }
    this.#ends = ends;
    this.#particles = new Map(shown.map((life) => [life, before.get(life) ?? NetworkLayout.#beside(life, before)]));
    const springs = [...this.#particles.values()].flatMap((source) => {
      const targets = source.life.links.flatMap((other) => this.#particles.get(other) ?? []);
      return targets.map((target) => ({ source, target }));
    });
    this.#springs.links([]);
    this.#simulation.nodes([...this.#particles.values()]);
    this.#springs.links(springs);
    this.#simulation.alpha(Math.max(this.#simulation.alpha(), 0.03, newcomers / shown.length));
  }

  /**
   * A newcomer begins near a neighbour that has a place. Without one, d3 chooses.
   * @param {Life} life
   * @param {Map<Life, Particle>} placed
   * @returns {Particle}
   */
  static #beside(life, placed) {
    const near = life.links.map((other) => placed.get(other)).find(Boolean);
    return near ? { life, x: (near.x ?? 0) + 3, y: (near.y ?? 0) + 3 } : { life };
  }

  /** Returns whether the goals moved. */
  step() {
    const isWarm = this.#simulation.alpha() > this.#simulation.alphaMin();
    this.#simulation.tick(isWarm ? 1 : 0);
    const particles = [...this.#particles.values()];
    const reach = particles.reduce((most, { x = 0, y = 0 }) => Math.max(most, Math.abs(x), Math.abs(y)), 1);
    particles.forEach(({ life, x = 0, y = 0 }) => (life.goal = { x: x / reach, y: y / reach }));
    return isWarm;
  }
}
