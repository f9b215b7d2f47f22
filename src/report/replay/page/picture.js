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
  failed: "#1a1a1a",
};
const CUT_COLOUR = "#d0281c";
/** A node covers most of the way to its target in this time. */
const EASING_MILLISECONDS = 140;
const MARGIN = 14;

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
  /** @type {Map<Life, {x: number, y: number}>} Where each node was last drawn on the canvas. */
  pixels = new Map();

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
    for (const life of statuses.keys()) {
      const [{ x, y }, target] = [this.pixels.has(life) ? life.place : life.target, life.target];
      life.place = { x: x + share * (target.x - x), y: y + share * (target.y - y) };
      furthest = Math.max(furthest, Math.abs(target.x - x), Math.abs(target.y - y));
    }
    return furthest > 0.001;
  }

  /**
   * @param {Forest} forest
   * @param {Life | null} chosen
   * @param {boolean} showsLinks Whether links outside the tree are drawn too.
   */
  draw(forest, chosen, showsLinks) {
    const { context, width, height } = clearedContext(this.canvas);
    const [scale, shown] = [Math.min(width, height) / 2 - MARGIN, [...forest.statuses.keys()]];
    const pixelOf = (/** @type {Life} */ { place }) => ({ x: width / 2 + scale * place.x, y: height / 2 + scale * place.y });
    this.pixels = new Map(shown.map((life) => [life, pixelOf(life)]));
    const radius = Math.min(7, Math.max(1.8, (0.2 * scale) / Math.sqrt(shown.length)));
    // Each link has two ends, and one line serves both.
    const rightwards = (/** @type {Life} */ { place }, /** @type {Life[]} */ others) =>
      others.filter((other) => (other.place.x - place.x || other.place.y - place.y) > 0);
    if (showsLinks) {
      this.#lines(context, "#e2e5e8", [...forest.world.live], (life) => rightwards(life, life.links));
    }
    this.#lines(context, "#9fd3bf", chosen ? [chosen] : [], (life) => life.links);
    for (const [status, colour] of Object.entries(COLOURS)) {
      const lives = forest.nodesWith(/** @type {Status} */ (status));
      context.setLineDash(status === "failed" || status === "failedButCounted" ? [3, 3] : []);
      this.#lines(context, status === "right" ? "#b4bac1" : colour, lives, ({ state }) => (state.parent ? [state.parent] : []));
    }
    context.setLineDash([1, 3]);
    this.#lines(context, CUT_COLOUR, [...forest.world.live], (life) => rightwards(life, life.cutNeighbours()), 2);
    context.setLineDash([]);
    forest.statuses.forEach((status, life) => this.#node(context, life, status, radius));
    this.#ring(context, forest.world.root, "#1a1a1a", radius + 3, "root");
    if (chosen && chosen !== forest.world.root) {
      this.#ring(context, chosen, "#009e73", radius + 5, "");
    }
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {string} colour
   * @param {Life[]} lives
   * @param {(life: Life) => Life[]} others
   * @param {number} width
   */
  #lines(context, colour, lives, others, width = 1) {
    [context.strokeStyle, context.lineWidth] = [colour, width];
    for (const life of lives) {
      // Many short paths are quicker to draw than one long one.
      context.beginPath();
      const from = this.pixels.get(life);
      for (const to of others(life).map((other) => this.pixels.get(other))) {
        if (from && to) {
          context.moveTo(from.x, from.y);
          context.lineTo(to.x, to.y);
        }
      }
      context.stroke();
    }
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Life} life
   * @param {Status} status
   * @param {number} radius
   */
  #node(context, life, status, radius) {
    const { x, y } = this.pixels.get(life) ?? life.place;
    const size = radius * Math.min(2.2, 0.8 + 0.2 * Math.log2(life.state.aggregate || 1));
    context.fillStyle = context.strokeStyle = COLOURS[status];
    context.beginPath();
    if (life.isAlive) {
      context.arc(x, y, size, 0, 2 * Math.PI);
      context.fill();
      return;
    }
    for (const slope of [-1, 1]) {
      context.moveTo(x - size, y - slope * size);
      context.lineTo(x + size, y + slope * size);
    }
    context.lineWidth = 2;
    context.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Life} life
   * @param {string} colour
   * @param {number} radius
   * @param {string} label
   */
  #ring(context, life, colour, radius, label) {
    const pixel = this.pixels.get(life);
    if (pixel) {
      [context.fillStyle, context.strokeStyle, context.lineWidth] = [colour, colour, 2];
      context.beginPath();
      context.arc(pixel.x, pixel.y, 1.5 * radius, 0, 2 * Math.PI);
      context.stroke();
      [context.strokeStyle, context.lineWidth] = ["#fff", 3];
      context.strokeText(label, pixel.x + 1.5 * radius + 4, pixel.y + 4);
      context.fillText(label, pixel.x + 1.5 * radius + 4, pixel.y + 4);
    }
  }

  /**
   * The node nearest to a point of the canvas, if one is within a finger's width.
   * @param {number} x
   * @param {number} y
   */
  nodeAt(x, y) {
    let [nearest, least] = [/** @type {Life | null} */ (null), 24];
    for (const [life, pixel] of this.pixels) {
      const distance = Math.hypot(pixel.x - x, pixel.y - y);
      [nearest, least] = distance < least ? [life, distance] : [nearest, least];
    }
    return nearest;
  }
}
