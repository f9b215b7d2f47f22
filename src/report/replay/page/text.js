// Numbers and times as text.
"use strict";

/** The units in which a time is shown, with their lengths in seconds. */
const TIME_UNITS = Object.entries({ d: 86400, h: 3600, min: 60, s: 1, ms: 0.001 });
/** A replay's unit is the largest of which it spans this many. */
const FEWEST_UNITS = 3;
const LONGEST_SHORT_NAME = 24;

/**
 * By what share of the `size` a `count` is too high. Where a true aggregate is 0, any other estimate is off by 100%,
 * as in the tables.
 * @param {number} count
 * @param {number} size
 */
function missOf(count, size) {
  return size === 0 ? Math.sign(count) : count / size - 1;
}

/**
 * @param {number} count
 * @param {number} size
 */
function missText(count, size) {
  const percent = 100 * Math.abs(missOf(count, size));
  // A count that is only near 0 must not show as −100%.
  const decimals = percent < 10 || (percent > 99 && percent < 100) ? 1 : 0;
  return count === size ? "exact" : `${count < size ? "−" : "+"}${percent.toFixed(decimals)}%`;
}

/**
 * To a few digits, so that it fits beside an axis.
 * @param {number} number
 */
function shortNumber(number, digits = 4) {
  const rounded = Number(number.toPrecision(digits));
  return rounded !== 0 && (rounded >= 1e6 || rounded < 1e-3) ? rounded.toExponential() : String(rounded);
}

/** @param {{name: string}} member */
function shortName({ name }) {
  return name.length > LONGEST_SHORT_NAME ? `${name.slice(0, LONGEST_SHORT_NAME - 1)}…` : name;
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} several
 */
function counted(count, one, several) {
  return `${count} ${count === 1 ? one : several}`;
}

/**
 * The decimals that tell apart numbers which differ by `step`.
 * @param {number} step
 */
function decimalsFor(step) {
  return Math.min(12, Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
}

/** Writes a replay's times, all in one unit. */
class TimeFormat {
  /** @param {About} about */
  constructor({ from, until, ratio, lifetimeSeconds }) {
    const span = (until - from) * (lifetimeSeconds ?? 1);
    const [name, seconds] = TIME_UNITS.find(([, length]) => span >= FEWEST_UNITS * length) ?? ["s", 1];
    this.unit = lifetimeSeconds ? name : "lifetimes";
    /** How many of the unit make a lifetime. */
    this.perLifetime = lifetimeSeconds ? lifetimeSeconds / seconds : 1;
    /** A cycle in the unit, or a lifetime if that is shorter. */
    this.cycle = this.perLifetime / Math.max(ratio, 1);
  }

  /**
   * To a hundredth of a cycle.
   * @param {number} time
   */
  exact(time) {
    return `${(time * this.perLifetime).toFixed(decimalsFor(this.cycle / 100))} ${this.unit}`;
  }

  /**
   * To about a cycle. Lifetimes are not named, to keep a button short.
   * @param {number} time
   */
  brief(time) {
    const number = (time * this.perLifetime).toFixed(decimalsFor(Math.min(this.cycle, 0.1)));
    return this.unit === "lifetimes" ? number : `${number} ${this.unit}`;
  }
}
