// Draws the network.
"use strict";

/** @type {Record<Standing, string>} */
const COLOURS = {
  right: "#77808a",
  low: "#0072b2",
  high: "#d0281c",
  cutOff: "#e69f00",
  twice: "#a23fc4",
  counted: "#d0281c",
  failed: "#1a1a1a",
};
/** A node covers most of the way to its goal in so many milliseconds. */
const GLIDE = 140;
const MARGIN = 14;

/**
 * A canvas's pen, wiped, and in the units of the page.
 * @param {HTMLCanvasElement} canvas
 */
function freshPen(canvas) {
  const [width, height, scale] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  if (canvas.width !== Math.round(width * scale) || canvas.height !== Math.round(height * scale)) {
    [canvas.width, canvas.height] = [Math.round(width * scale), Math.round(height * scale)];
  }
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(scale, 0, 0, scale, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}

class Picture {
  /** @type {Map<Life, {x: number, y: number}>} Where each node was last drawn on the canvas. */
  spots = new Map();

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
  }

  /**
   * Moves the nodes towards their goals. Returns whether any is still on its way.
   * @param {Forest} forest
   * @param {number} milliseconds
   */
  glide({ standings }, milliseconds) {
    const share = 1 - Math.exp(-milliseconds / GLIDE);
    let furthest = 0;
    for (const life of standings.keys()) {
      const [{ x, y }, goal] = [this.spots.has(life) ? life.place : life.goal, life.goal];
      life.place = { x: x + share * (goal.x - x), y: y + share * (goal.y - y) };
      furthest = Math.max(furthest, Math.abs(goal.x - x), Math.abs(goal.y - y));
    }
    return furthest > 0.001;
  }

  /**
   * @param {Forest} forest
   * @param {Life | null} chosen
   * @param {boolean} showsLinks Whether links outside the tree are drawn too.
   */
  draw(forest, chosen, showsLinks) {
    const { pen, width, height } = freshPen(this.canvas);
    const [scale, shown] = [Math.min(width, height) / 2 - MARGIN, [...forest.standings.keys()]];
    const spotOf = (/** @type {Life} */ { place }) => ({ x: width / 2 + scale * place.x, y: height / 2 + scale * place.y });
    this.spots = new Map(shown.map((life) => [life, spotOf(life)]));
    const radius = Math.min(7, Math.max(1.8, (0.2 * scale) / Math.sqrt(shown.length)));
    if (showsLinks) {
      // Each link has two ends, and one line serves both.
      const rightwards = (/** @type {Life} */ life) => life.links.filter((other) => other.place.x > life.place.x);
      this.#lines(pen, "#e2e5e8", [...forest.world.live], rightwards);
    }
    this.#lines(pen, "#9fd3bf", chosen ? [chosen] : [], (life) => life.links);
    for (const [standing, colour] of Object.entries(COLOURS)) {
      const those = forest.those(/** @type {Standing} */ (standing));
      pen.setLineDash(standing === "failed" || standing === "counted" ? [3, 3] : []);
      this.#lines(pen, standing === "right" ? "#b4bac1" : colour, those, ({ state }) => (state.parent ? [state.parent] : []));
    }
    pen.setLineDash([]);
    forest.standings.forEach((standing, life) => this.#node(pen, life, standing, radius));
    this.#ring(pen, forest.world.root, "#1a1a1a", radius + 3, "root");
    if (chosen && chosen !== forest.world.root) {
      this.#ring(pen, chosen, "#009e73", radius + 5, "");
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {string} colour
   * @param {Life[]} lives
   * @param {(life: Life) => Life[]} others
   */
  #lines(pen, colour, lives, others) {
    [pen.strokeStyle, pen.lineWidth] = [colour, 1];
    for (const life of lives) {
      // Many short paths are quicker to draw than one long one.
      pen.beginPath();
      const from = this.spots.get(life);
      for (const to of others(life).map((other) => this.spots.get(other))) {
        if (from && to) {
          pen.moveTo(from.x, from.y);
          pen.lineTo(to.x, to.y);
        }
      }
      pen.stroke();
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Life} life
   * @param {Standing} standing
   * @param {number} radius
   */
  #node(pen, life, standing, radius) {
    const { x, y } = this.spots.get(life) ?? life.place;
    const size = radius * Math.min(2.2, 0.8 + 0.2 * Math.log2(life.state.aggregate || 1));
    pen.fillStyle = pen.strokeStyle = COLOURS[standing];
    pen.beginPath();
    if (life.isAlive) {
      pen.arc(x, y, size, 0, 2 * Math.PI);
      pen.fill();
      return;
    }
    for (const slope of [-1, 1]) {
      pen.moveTo(x - size, y - slope * size);
      pen.lineTo(x + size, y + slope * size);
    }
    pen.lineWidth = 2;
    pen.stroke();
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Life} life
   * @param {string} colour
   * @param {number} radius
   * @param {string} label
   */
  #ring(pen, life, colour, radius, label) {
    const spot = this.spots.get(life);
    if (spot) {
      [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colour, colour, 2];
      pen.beginPath();
      pen.arc(spot.x, spot.y, 1.5 * radius, 0, 2 * Math.PI);
      pen.stroke();
      [pen.strokeStyle, pen.lineWidth] = ["#fff", 3];
      pen.strokeText(label, spot.x + 1.5 * radius + 4, spot.y + 4);
      pen.fillText(label, spot.x + 1.5 * radius + 4, spot.y + 4);
    }
  }

  /**
   * The node nearest to a point of the canvas, if one is within a finger's width.
   * @param {number} x
   * @param {number} y
   */
  nodeAt(x, y) {
    let [nearest, least] = [/** @type {Life | null} */ (null), 24];
    for (const [life, spot] of this.spots) {
      const distance = Math.hypot(spot.x - x, spot.y - y);
      [nearest, least] = distance < least ? [life, distance] : [nearest, least];
    }
    return nearest;
  }
}
