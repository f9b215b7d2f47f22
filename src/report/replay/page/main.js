// The controls, and the loop that draws.
"use strict";

/** The speeds of play, in cycles a second. */
const SPEEDS = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100];
/** At the first speed, no more nodes than this fail in a second. */
const FAILURES_A_SECOND = 6;
/** A failure is watched from this many seconds of play before it. */
const LEAD_SECONDS = 1.5;
const USUAL_FRAME_MS = 16;
/** After a longer gap between frames, as in a hidden tab, the replay goes on where it was. */
const LONGEST_FRAME_MS = 100;

class Player {
  isPlaying = false;
  /** @type {Life | null} */
  chosen = null;
  layouts = { tree: new TreeLayout(), network: new NetworkLayout() };
  picture = new Picture(/** @type {HTMLCanvasElement} */ (element("picture")));
  speed = /** @type {HTMLSelectElement} */ (element("speed"));
  view = /** @type {HTMLSelectElement} */ (element("view"));
  scrubber = /** @type {HTMLInputElement} */ (element("scrubber"));
  /** The rows that were applied when the forest was made, or -1 if it must be made anew. */
  #forestAt = -1;
  /** @type {number | null} When the last frame was drawn, while frames follow each other. */
  #lastFrame = null;
  #isDue = false;

  /** @param {World} world */
  constructor(world) {
    this.world = world;
    this.forest = new Forest(world);
    this.chart = new Chart(/** @type {HTMLCanvasElement} */ (element("chart")), world);
    const calm = SPEEDS.findLast((speed) => speed <= 1 && (speed * world.live.size) / world.about.ratio <= FAILURES_A_SECOND);
    this.speed.append(...SPEEDS.map((speed) => new Option(`${speed} cycles/s`, String(speed))));
    this.speed.value = String(calm ?? SPEEDS[0]);
    [this.view.value, this.view.hidden] = [world.hasTree ? "tree" : "network", !world.hasTree];
    this.#listen();
    this.#offerJumps();
    this.choose(world.root);
  }

  /** The speed of play, in lifetimes a second. */
  get pace() {
    return Number(this.speed.value) / this.world.about.ratio;
  }

  /**
   * @param {number} time
   * @param {boolean} isPlaying
   */
  go(time, isPlaying = false) {
    this.world.seek(time);
    this.isPlaying = isPlaying;
    this.#redraw();
  }

  /** @param {Life | null} life */
  choose = (life) => {
    [this.chosen, this.#forestAt] = [life, -1];
    this.#redraw();
  };

  #listen() {
    const { world, chart, picture, scrubber } = this;
    const { from, until } = world.about;
    /** @type {Record<string, () => void>} */
    const acts = {
      play: () => this.go(world.now < until ? world.now : from, !this.isPlaying),
      back: () => this.go(world.neighbouringTimes().last),
      forward: () => this.go(world.neighbouringTimes().next),
      "next-note": () => {
        const note = world.notes.find(({ time }) => time > world.now) ?? world.notes[0];
        this.go(note.time);
        this.choose(note.life);
      },
    };
    Object.entries(acts).forEach(([id, act]) => element(id).addEventListener("click", act));
    document.addEventListener("keydown", (event) => {
      const act = { " ": acts.play, ArrowLeft: acts.back, ArrowRight: acts.forward }[event.key];
      const isTaken = event.target instanceof Element && event.target.matches(event.key === " " ? "button, select, #search" : "select, input");
      if (act && !isTaken) {
        event.preventDefault();
        act();
      }
    });
    scrubber.addEventListener("input", () => this.go(from + Number(scrubber.value) * (until - from)));
    chart.canvas.addEventListener("pointerdown", (event) => this.go(chart.timeAt(event.offsetX, event.offsetY).time));
    chart.canvas.addEventListener("pointermove", (event) => {
      // The close-up moves with the time, so dragging in it would run away.
      const { time, isClose } = chart.timeAt(event.offsetX, event.offsetY);
      if (event.buttons === 1 && !isClose) {
        this.go(time);
      }
    });
    picture.canvas.addEventListener("click", (event) => this.choose(picture.nodeAt(event.offsetX, event.offsetY)));
    element("search").addEventListener("input", (event) => {
      const named = world.lives.filter(({ name }) => name === /** @type {HTMLInputElement} */ (event.target).value);
      this.choose(named.find((life) => life.failedAt > world.now) ?? named.at(-1) ?? null);
    });
    this.view.addEventListener("change", () => this.choose(this.chosen));
    window.addEventListener("resize", () => this.#redraw());
  }

  #offerJumps() {
    const { world } = this;
    const [errorsOnEachSide, mostFailures] = [3, 4];
    const largest = [...world.largestErrors(errorsOnEachSide, TOO_LOW), ...world.largestErrors(errorsOnEachSide, TOO_HIGH)];
    const errors = largest.map(({ time, count, size }) => button(missText(count, size), () => this.go(time)));
    const watch = (/** @type {Life} */ life) => () => {
      this.go(life.failedAt - LEAD_SECONDS * this.pace, true);
      this.choose(life);
    };
    const worst = world.failures.filter((life) => life.orphans > 0).toSorted((a, b) => b.orphans - a.orphans);
    const failures = worst.slice(0, mostFailures).map((life) => button(`cuts off ${life.orphans}`, watch(life)));
    for (const [id, buttons] of Object.entries({ errors, failures })) {
      element(id).append(...buttons);
      element(id).hidden = buttons.length === 0;
    }
    element("notes").hidden = world.notes.length === 0;
  }

  #redraw() {
    if (!this.#isDue) {
      this.#isDue = true;
      requestAnimationFrame((time) => this.#frame(time));
    }
  }

  /** @param {number} time */
  #frame(time) {
    const { world } = this;
    const milliseconds = Math.min(time - (this.#lastFrame ?? time - USUAL_FRAME_MS), LONGEST_FRAME_MS);
    const layout = this.view.value === "tree" ? this.layouts.tree : this.layouts.network;
    if (this.isPlaying) {
      world.seek(world.now + (this.pace * milliseconds) / 1000);
      this.isPlaying = world.now < world.about.until;
    }
    if (this.#forestAt !== world.appliedRows) {
      [this.forest, this.#forestAt] = [new Forest(world), world.appliedRows];
      layout.arrange(this.forest);
      showSummary(this.forest);
      showNode(this.forest, this.chosen, this.choose);
      showNotes(world, this.choose);
    }
    const isMoving = [layout.step(), this.picture.ease(this.forest, milliseconds), this.isPlaying].includes(true);
    this.picture.draw(this.forest, this.chosen, this.view.value === "network");
    this.chart.draw();
    this.#showTime();
    [this.#isDue, this.#lastFrame] = [false, isMoving ? time : null];
    if (isMoving) {
      this.#redraw();
    }
  }

  #showTime() {
    const { now, about } = this.world;
    element("clock").textContent = `${timeText(now, about)}${about.lifetimeSeconds ? "" : " lifetimes"}`;
    this.scrubber.value = String((now - about.from) / (about.until - about.from || 1));
    const label = this.isPlaying ? "Pause" : "Play";
    // Replacing the text in every frame could swallow a click.
    if (element("play").textContent !== label) {
      element("play").textContent = label;
    }
  }
}

function begin() {
  const recording = /** @type {Recording} */ (JSON.parse(element("data").textContent));
  element("title").textContent = document.title = recording.about.title;
  element("setting").textContent = recording.about.setting;
  const world = new World(recording);
  showLegend(world);
  return new Player(world);
}

/** For the browser's console, and the tests. */
const player = begin();
