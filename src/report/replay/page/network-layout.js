// A force-directed layout: links pull their ends together, all nodes repel each other, and the centre attracts them.
// Forces are scaled by a temperature, which falls with each step until the nodes come to rest.
"use strict";

/** Lengths are in links at rest. The picture is scaled to fit afterwards. */
const LINK_LENGTH = 1;
/** A node is pulled by this share of the mean stretch of its links. */
const STIFFNESS = 0.7;
/** Two nodes repel each other with this force, divided by their distance. */
const REPULSION = 0.3;
/** This is added to squared distances, so that nodes in nearly the same place do not fly apart. */
const SOFTENING = 0.1;
/** The pull towards the centre keeps the parts of a split network in the picture. */
const GRAVITY = 0.035;
/** A node keeps this share of its velocity in each step. */
const INERTIA = 0.7;
/** The temperature keeps this share in each step. It is 1 for a layout that begins from nothing. */
const COOLING = 0.98;
const RESTING_TEMPERATURE = 0.01;
/** Any change of the network raises the temperature to at least this. */
const CHANGE_TEMPERATURE = 0.03;
/** Multiples of this angle never repeat, and spread evenly around a circle. */
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** @typedef {{x: number, y: number, velocityX: number, velocityY: number, neighbours: Particle[]}} Particle */

class NetworkLayout {
  /** @type {Map<Member, Particle>} */
  #particles = new Map();
  #temperature = 0;
  /** The number of link ends at the last change. */
  #linkEnds = 0;

  /**
   * Takes over the nodes and the links that are drawn now.
   * @param {Forest} forest
   */
  arrange({ statuses }) {
    const shown = [...statuses.keys()];
    const before = this.#particles;
    const newcomers = shown.filter((member) => !before.has(member)).length;
    const linkEnds = shown.reduce((sum, member) => sum + linkedTo(member).length, 0);
    if (newcomers > 0 || shown.length !== before.size || linkEnds !== this.#linkEnds) {
      this.#temperature = Math.max(this.#temperature, CHANGE_TEMPERATURE, newcomers / shown.length);
    }
    this.#linkEnds = linkEnds;
    this.#particles = new Map(shown.map((member, index) => [member, before.get(member) ?? newParticle(member, index, before)]));
    for (const [member, particle] of this.#particles) {
      particle.neighbours = linkedTo(member).flatMap((other) => this.#particles.get(other) ?? []);
    }
  }

  /** Moves the nodes by one step, and sets their targets. Returns whether they moved. */
  step() {
    const particles = [...this.#particles.values()];
    const isMoving = this.#temperature > RESTING_TEMPERATURE;
    if (isMoving) {
      repel(particles, this.#temperature);
      particles.forEach((particle) => attract(particle, this.#temperature));
      particles.forEach(move);
      this.#temperature *= COOLING;
    }
    const extent = particles.reduce((most, { x, y }) => Math.max(most, Math.abs(x), Math.abs(y)), LINK_LENGTH);
    this.#particles.forEach(({ x, y }, member) => (member.target = { x: x / extent, y: y / extent }));
    return isMoving;
  }
}

/**
 * The nodes that pull at `member`. In a topology they never change, so that each node keeps its place.
 * @param {Member} member
 */
function linkedTo({ neighbours, life }) {
  return neighbours.length > 0 ? neighbours : life.links.map((other) => other.member);
}

/**
 * A new node begins beside a neighbour that is already placed, or else on a spiral around the centre.
 * @param {Member} member
 * @param {number} index
 * @param {Map<Member, Particle>} placed
 * @returns {Particle}
 */
function newParticle(member, index, placed) {
  const neighbour = linkedTo(member).map((other) => placed.get(other)).find(Boolean);
  const origin = neighbour ?? { x: 0, y: 0 };
  const distance = (LINK_LENGTH / 2) * (neighbour ? 1 : Math.sqrt(index));
  const x = origin.x + distance * Math.cos(index * GOLDEN_ANGLE);
  const y = origin.y + distance * Math.sin(index * GOLDEN_ANGLE);
  return { x, y, velocityX: 0, velocityY: 0, neighbours: [] };
}

/**
 * Accelerates each pair of nodes apart. A replay has at most about 2,000 nodes, so it can afford all pairs.
 * @param {Particle[]} particles
 * @param {number} temperature
 */
function repel(particles, temperature) {
  // Typed arrays make the inner loop several times as fast.
  const xs = Float64Array.from(particles, ({ x }) => x);
  const ys = Float64Array.from(particles, ({ y }) => y);
  const forcesX = new Float64Array(particles.length);
  const forcesY = new Float64Array(particles.length);
  for (let a = 0; a < particles.length; a++) {
    let forceX = 0;
    let forceY = 0;
    for (let b = 0; b < a; b++) {
      const dx = xs[a] - xs[b];
      const dy = ys[a] - ys[b];
      const strength = REPULSION / (dx * dx + dy * dy + SOFTENING);
      forceX += strength * dx;
      forceY += strength * dy;
      forcesX[b] -= strength * dx;
      forcesY[b] -= strength * dy;
    }
    forcesX[a] = forceX;
    forcesY[a] = forceY;
  }
  particles.forEach((particle, index) => {
    particle.velocityX += temperature * forcesX[index];
    particle.velocityY += temperature * forcesY[index];
  });
}

/**
 * Accelerates a node towards its neighbours and the centre. Its links share one pull, so that a hub does not overshoot.
 * @param {Particle} particle
 * @param {number} temperature
 */
function attract(particle, temperature) {
  for (const neighbour of particle.neighbours) {
    const dx = neighbour.x - particle.x;
    const dy = neighbour.y - particle.y;
    const stretch = 1 - LINK_LENGTH / Math.sqrt(dx * dx + dy * dy + SOFTENING);
    const strength = (temperature * STIFFNESS * stretch) / particle.neighbours.length;
    particle.velocityX += strength * dx;
    particle.velocityY += strength * dy;
  }
  particle.velocityX -= temperature * GRAVITY * particle.x;
  particle.velocityY -= temperature * GRAVITY * particle.y;
}

/** @param {Particle} particle */
function move(particle) {
  particle.velocityX *= INERTIA;
  particle.velocityY *= INERTIA;
  particle.x += particle.velocityX;
  particle.y += particle.velocityY;
}
