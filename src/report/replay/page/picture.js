// Draws the network.
"use strict";

/** @type {Record<Status, string>} */
const COLOURS = {
  right: "#77808a",
  low: "#0072b2",
  high: "#d0281c",
  cutOff: "#e69f00",
  twice: "#a23fc4",
  failedButCounted: "#d0281c",
  down: "#1a1a1a",
};
const CUT_COLOUR = "#1a1a1a";
const CHOSEN_COLOUR = "#009e73";
/** A node covers most of the way to its target in this time. */
const EASING_MILLISECONDS = 140;
/** A node is at rest once it is this near to its target. */
const RESTING_DISTANCE = 0.001;
/** These are in pixels. */
const MARGIN = 22;
const FINGER_WIDTH = 24;
const SMALLEST_RADIUS = 1.8;
const LARGEST_RADIUS = 7;

/**
 * Clears a canvas, and returns its context, scaled to the units of the page.
 * @param {HTMLCanvasElement} canvas
 */
function clearedContext(canvas) {
  const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  if (canvas.width !== Math.round(width * scale) || canvas.height !== Math.round(height * scale)) {
    [canvas.width, canvas.height] = [Math.round(width * scale), Math.round(height * scale)];
  }
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.setTransform(scale, 0, 0, scale, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = "12px system-ui, sans-serif";
  return { context, width, height };
}

class Picture {
  /** @type {Map<Member, Pixel>} Where each node was last drawn on the canvas. */
  pixels = new Map();
  /** @type {Pixel | null} Where the mouse is, while it is over the canvas. */
  pointer = null;
  /** @type {string[]} The labels that were last drawn. */
  labels = [];
  /** The radius of a plain node, in pixels. */
  #radius = LARGEST_RADIUS;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
  }

  /**
   * Moves the nodes towards their targets. Returns whether any is still on its way.
   * @param {Forest} forest
   * @param {number} milliseconds
   */
  ease({ statuses }, milliseconds) {
    const share = 1 - Math.exp(-milliseconds / EASING_MILLISECONDS);
    let furthest = 0;
    for (const member of statuses.keys()) {
      const [{ x, y }, target] = [this.pixels.has(member) ? member.place : member.target, member.target];
      member.place = { x: x + share * (target.x - x), y: y + share * (target.y - y) };
      furthest = Math.max(furthest, Math.abs(target.x - x), Math.abs(target.y - y));
    }
    return furthest > RESTING_DISTANCE;
  }

  /**
   * @param {Forest} forest
   * @param {Member} chosen
   * @param {boolean} showsLinks Whether links outside the tree are drawn too.
   */
  draw(forest, chosen, showsLinks) {
    const { context, width, height } = clearedContext(this.canvas);
    const [scale, shown] = [Math.min(width, height) / 2 - MARGIN, [...forest.statuses.keys()]];
    const pixelOf = (/** @type {Member} */ { place }) => ({ x: width / 2 + scale * place.x, y: height / 2 + scale * place.y });
    this.pixels = new Map(shown.map((member) => [member, pixelOf(member)]));
    this.#radius = Math.min(LARGEST_RADIUS, Math.max(SMALLEST_RADIUS, (0.2 * scale) / Math.sqrt(shown.length)));
    this.#links(context, forest, chosen, showsLinks);
    forest.statuses.forEach((status, member) => this.#node(context, member, status));
    this.#ring(context, forest.world.root.member, "#1a1a1a");
    this.#ring(context, chosen, CHOSEN_COLOUR);
    this.#label(new Labels(context, width, height), forest.world, chosen);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Forest} forest
   * @param {Member} chosen
   * @param {boolean} showsLinks
   */
  #links(context, forest, chosen, showsLinks) {
    const shown = [...this.pixels.keys()];
    const membersOf = (/** @type {Life[]} */ lives) => lives.map(({ member }) => member);
    // Each link has two ends, and one line serves both.
    const rightwards = (/** @type {Member} */ { place }, /** @type {Member[]} */ others) =>
      others.filter((other) => (other.place.x - place.x || other.place.y - place.y) > 0);
    if (showsLinks) {
      this.#lines(context, "#d9dde1", shown, (member) => rightwards(member, linkedTo(member)));
    }
    this.#lines(context, "#9fd3bf", chosen.life.isAlive ? [chosen] : [], ({ life }) => membersOf(life.links));
    for (const [status, colour] of Object.entries(COLOURS).filter(([name]) => name !== "down")) {
      const parentOf = (/** @type {Member} */ { life }) => (life.state.parent ? [life.state.parent.member] : []);
      context.setLineDash(status === "failedButCounted" ? [3, 3] : []);
      this.#lines(context, status === "right" ? "#9aa2ab" : colour, forest.nodesWith(/** @type {Status} */ (status)), parentOf);
    }
    context.setLineDash([1, 3]);
    this.#lines(context, CUT_COLOUR, shown, (member) => rightwards(member, membersOf(member.life.cutNeighbours())), 2);
    context.setLineDash([]);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {string} colour
   * @param {Member[]} members
   * @param {(member: Member) => Member[]} others
   * @param {number} width
   */
  #lines(context, colour, members, others, width = 1) {
    [context.strokeStyle, context.lineWidth] = [colour, width];
    for (const member of members) {
      // Many short paths are quicker to draw than one long one.
      context.beginPath();
      const from = this.pixels.get(member);
      for (const to of others(member).map((other) => this.pixels.get(other))) {
        if (from && to) {
          context.moveTo(from.x, from.y);
          context.lineTo(to.x, to.y);
        }
      }
      context.stroke();
    }
  }

  /**
   * A live node grows with its aggregate.
   * @param {Member} member
   */
  #radiusOf({ life }) {
    return this.#radius * Math.min(2.2, 0.8 + 0.2 * Math.log2((life.isAlive && life.state.aggregate) || 1));
  }

  /**
   * Draws a disc, or a cross for a node that is down.
   * @param {CanvasRenderingContext2D} context
   * @param {Member} member
   * @param {Status} status
   */
  #node(context, member, status) {
    const [{ x, y }, radius] = [this.pixels.get(member) ?? member.place, this.#radiusOf(member)];
    context.fillStyle = context.strokeStyle = COLOURS[status];
    context.beginPath();
    if (member.life.isAlive) {
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
      return;
    }
    for (const slope of [-1, 1]) {
      context.moveTo(x - radius, y - slope * radius);
      context.lineTo(x + radius, y + slope * radius);
    }
    context.lineWidth = 2;
    context.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Member} member
   * @param {string} colour
   */
  #ring(context, member, colour) {
    const pixel = this.pixels.get(member);
    if (pixel) {
      [context.strokeStyle, context.lineWidth] = [colour, 2];
      context.beginPath();
      context.arc(pixel.x, pixel.y, this.#radiusOf(member) + 5, 0, 2 * Math.PI);
      context.stroke();
    }
  }

  /**
   * Always names the root, the chosen node and the one under the mouse. Others are named where there is room, if they
   * have more than a number.
   * @param {Labels} labels
   * @param {World} world
   * @param {Member} chosen
   */
  #label(labels, { root, about }, chosen) {
    const hovered = this.pointer && this.nodeAt(this.pointer);
    const needed = new Set([root.member, chosen, ...(hovered ? [hovered] : [])]);
    const rootLabel = about.hasNames ? `${shortName(root.member)} (root)` : "root";
    this.pixels.forEach((pixel, member) => labels.reserve(pixel, this.#radiusOf(member)));
    for (const member of new Set([...needed, ...(about.hasNames ? this.pixels.keys() : [])])) {
      const pixel = this.pixels.get(member);
      if (pixel) {
        labels.write(member === root.member ? rootLabel : shortName(member), pixel, this.#radiusOf(member), needed.has(member));
      }
    }
    this.labels = labels.written;
  }

  /**
   * The node nearest to a point of the canvas, if one is within a finger's width.
   * @param {Pixel} point
   */
  nodeAt({ x, y }) {
    let [nearest, least] = [/** @type {Member | null} */ (null), FINGER_WIDTH];
    for (const [member, pixel] of this.pixels) {
      const distance = Math.hypot(pixel.x - x, pixel.y - y);
      [nearest, least] = distance < least ? [member, distance] : [nearest, least];
    }
    return nearest;
  }
}
