// Writes names beside the nodes, where they hide no other name and no node.
"use strict";

const LABEL_HEIGHT = 13;
const LABEL_GAP = 3;
/** The canvas is divided into square cells of this width, each of which is free or taken. */
const LABEL_CELL = 4;

/** @typedef {{x: number, y: number}} Pixel */
/** @typedef {{left: number, top: number, width: number, height: number}} Box */

/** The labels of one frame. */
class Labels {
  /** @type {string[]} The texts that have been written. */
  written = [];

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {number} width
   * @param {number} height
   */
  constructor(context, width, height) {
    this.context = context;
    this.width = width;
    this.height = height;
    this.columns = Math.ceil(width / LABEL_CELL) + 1;
    this.isTaken = new Uint8Array(this.columns * (Math.ceil(height / LABEL_CELL) + 1));
  }

  /**
   * Keeps labels off a node.
   * @param {Pixel} centre
   * @param {number} radius
   */
  reserve({ x, y }, radius) {
    this.#take({ left: x - radius, top: y - radius, width: 2 * radius, height: 2 * radius });
  }

  /**
   * Writes `text` on the first side of a node that is free. If none is, it is written only if it `isNeeded`.
   * @param {string} text
   * @param {Pixel} centre
   * @param {number} radius
   * @param {boolean} isNeeded
   */
  write(text, { x, y }, radius, isNeeded) {
    const { context } = this;
    const [width, height, distance] = [context.measureText(text).width, LABEL_HEIGHT, radius + LABEL_GAP + LABEL_CELL];
    const sides = [
      { left: x + distance, top: y - height / 2 },
      { left: x - distance - width, top: y - height / 2 },
      { left: x - width / 2, top: y - distance - height },
      { left: x - width / 2, top: y + distance },
    ];
    const boxes = sides.map(({ left, top }) => ({ left, top, width, height })).filter((box) => this.#isOnCanvas(box));
    const box = boxes.find((one) => this.#cellsOf(one).every((cell) => !this.isTaken[cell])) ?? (isNeeded ? boxes[0] : null);
    if (box) {
      this.#take(box);
      [context.fillStyle, context.strokeStyle, context.lineWidth, context.textBaseline] = ["#1a1a1a", "#fff", 3, "middle"];
      context.strokeText(text, box.left, box.top + height / 2);
      context.fillText(text, box.left, box.top + height / 2);
      this.written.push(text);
    }
  }

  /** @param {Box} box */
  #isOnCanvas({ left, top, width, height }) {
    return left >= 0 && top >= 0 && left + width <= this.width && top + height <= this.height;
  }

  /** @param {Box} box */
  #take(box) {
    this.#cellsOf(box).forEach((cell) => (this.isTaken[cell] = 1));
  }

  /** @param {Box} box */
  #cellsOf({ left, top, width, height }) {
    const cells = [];
    for (let row = Math.floor(top / LABEL_CELL); row * LABEL_CELL <= top + height; row++) {
      for (let column = Math.floor(left / LABEL_CELL); column * LABEL_CELL <= left + width; column++) {
        cells.push(row * this.columns + column);
      }
    }
    return cells;
  }
}
