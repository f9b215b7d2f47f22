// Draws the root's count and the true size: close to the present above, and over the whole replay below.
"use strict";

/** These are in pixels. A pane has its title above it, and its time axis below. */
const AXIS_WIDTH = 46;
const RIGHT_MARGIN = 8;
const TITLE_HEIGHT = 20;
const TIME_AXIS_HEIGHT = 20;
const LEAST_TICK_DISTANCE = 64;
/** The close-up takes this share of the chart's height. */
const CLOSE_SHARE = 0.58;
/** The close-up spans this many cycles. */
const CLOSE_CYCLES = 40;
const COUNT_COLOUR = "#0072b2";

/** @typedef {{from: number, until: number, top: number, height: number}} Pane */

/**
 * @param {Extent} extent
 * @param {number} value
 * @returns {Extent}
 */
function widened({ least, most }, value) {
  return { least: Math.min(least, value), most: Math.max(most, value) };
}

/**
 * The least of 1, 2 and 5 times a power of ten that is at least `least`.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((multiple) => multiple * power >= least) ?? 10);
}

class Chart {
  /** @type {{width: number, columns: Column[]} | null} The whole replay, which changes only with the width. */
  #whole = null;
  /** @type {Pane[]} */
  #panes = [];

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {World} world
   */
  constructor(canvas, world) {
    this.canvas = canvas;
    this.world = world;
  }

  /**
   * The extremes in each of this many even parts of a stretch, so that no spike is lost.
   * @typedef {{least: number, most: number}} Extent
   * @typedef {{count: Extent, size: Extent}} Column
   * @param {number} from
   * @param {number} until
   * @param {number} parts
   * @returns {Column[]}
   */
  #columns(from, until, parts) {
    const { countsAndSizes } = this.world;
    // This is a binary search for the last change at or before `from`.
    let index = 0;
    for (let step = 2 ** 30; step >= 1; step /= 2) {
      index += countsAndSizes[index + step]?.time <= from ? step : 0;
    }
    return Array.from({ length: parts }, (_, part) => {
      const { count, size } = countsAndSizes[index];
      /** @type {Column} */
      const column = { count: { least: count, most: count }, size: { least: size, most: size } };
      while (countsAndSizes[index + 1]?.time <= from + ((until - from) * (part + 1)) / parts) {
        const next = countsAndSizes[++index];
        column.count = widened(column.count, next.count);
        column.size = widened(column.size, next.size);
      }
      return column;
    });
  }

  draw() {
    const { context, width, height } = clearedContext(this.canvas);
    const { now, about } = this.world;
    const parts = Math.max(1, Math.round(width - AXIS_WIDTH - RIGHT_MARGIN));
    const span = Math.min(CLOSE_CYCLES / about.ratio, about.until - about.from);
    const from = Math.min(Math.max(now - span / 2, about.from), about.until - span);
    const [border, frame] = [CLOSE_SHARE * height, TITLE_HEIGHT + TIME_AXIS_HEIGHT];
    const close = { from, until: from + span, top: TITLE_HEIGHT, height: border - frame };
    const whole = { from: about.from, until: about.until, top: border + TITLE_HEIGHT, height: height - border - frame };
    if (this.#whole?.width !== width) {
      this.#whole = { width, columns: this.#columns(about.from, about.until, parts) };
    }
    this.#panes = [close, whole];
    this.#pane(context, close, this.#columns(close.from, close.until, parts), `${shortNumber(span * about.ratio, 2)} cycles`);
    this.#pane(context, whole, this.#whole.columns, "the whole replay");
    this.#panes.forEach((pane) => this.#timeAxis(context, pane, parts));
    [context.textAlign, context.fillStyle] = ["right", "#1a1a1a"];
    context.fillText(`time (${this.world.timeFormat.unit})`, width - RIGHT_MARGIN, whole.top - 6);
    const truthLabel = about.aggregate ? `true ${about.aggregate}` : "live nodes";
    context.fillText(truthLabel, width - RIGHT_MARGIN, close.top - 6);
    context.fillStyle = COUNT_COLOUR;
    context.fillText(about.aggregate ? "root's estimate" : "root's count", width - 20 - context.measureText(truthLabel).width, close.top - 6);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Pane} pane
   * @param {Column[]} columns
   * @param {string} title
   */
  #pane(context, { from, until, top, height }, columns, title) {
    const largest = Math.max(...columns.map(({ size }) => size.most));
    // A count that has run away would flatten all else.
    const peak = Math.max(largest, ...columns.map(({ count }) => count.most));
    const highest = Math.min(3 * largest, peak);
    const lowest = Math.min(...columns.map(({ count, size }) => Math.min(count.least, size.least)));
    const isCount = !this.world.about.aggregate;
    // The margin keeps a level line off the edges.
    const margin = isCount ? 0.5 : 1e-4 * highest || 1;
    const [high, low] = [highest + margin, lowest - margin];
    const y = (/** @type {number} */ value) => top + (height * (high - Math.min(value, high))) / (high - low);
    context.fillStyle = "#f6f6f6";
    context.fillRect(AXIS_WIDTH, top - 2, columns.length, height + 4);
    for (const [line, colour] of /** @type {const} */ ([["size", "#1a1a1a"], ["count", COUNT_COLOUR]])) {
      context.fillStyle = colour;
      columns.forEach(({ [line]: { least, most } }, x) => context.fillRect(AXIS_WIDTH + x, y(most) - 0.7, 1, y(least) - y(most) + 1.4));
    }
    context.fillStyle = CHOSEN_COLOUR;
    context.fillRect(AXIS_WIDTH + (columns.length * (this.world.now - from)) / (until - from || 1) - 1, top - 2, 2, height + 4);
    [context.textAlign, context.fillStyle] = ["right", "#555"];
    context.fillText(isCount ? String(Math.floor(high)) : shortNumber(highest, 3), AXIS_WIDTH - 4, top + 8);
    context.fillText(isCount ? String(Math.ceil(low)) : shortNumber(lowest, 3), AXIS_WIDTH - 4, top + height);
    context.textAlign = "left";
    context.fillText(peak > highest ? `${title}, clipped` : title, AXIS_WIDTH, top - 6);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Pane} pane
   * @param {number} width
   */
  #timeAxis(context, { from, until, top, height }, width) {
    const { perLifetime } = this.world.timeFormat;
    const [first, last] = [from * perLifetime, until * perLifetime];
    const step = roundStep(((last - first) * LEAST_TICK_DISTANCE) / width);
    [context.textAlign, context.fillStyle] = ["center", "#555"];
    for (let multiple = Math.ceil(first / step); multiple * step <= last; multiple++) {
      const x = AXIS_WIDTH + (width * (multiple * step - first)) / (last - first);
      const label = (multiple * step).toFixed(decimalsFor(step));
      const rightmost = AXIS_WIDTH + width + RIGHT_MARGIN - context.measureText(label).width / 2;
      context.fillRect(x, top + height + 2, 1, 4);
      context.fillText(label, Math.min(x, rightmost), top + height + TIME_AXIS_HEIGHT - 3);
    }
  }

  /**
   * The time at a point of the canvas, and whether it lies in the close-up.
   * @param {number} x
   * @param {number} y
   */
  timeAt(x, y) {
    const [close, whole] = this.#panes;
    const isClose = y < whole.top - TITLE_HEIGHT;
    const { from, until } = isClose ? close : whole;
    return { time: from + ((until - from) * (x - AXIS_WIDTH)) / (this.canvas.clientWidth - AXIS_WIDTH - RIGHT_MARGIN), isClose };
  }
}
