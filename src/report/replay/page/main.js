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
const ERRORS_ON_EACH_SIDE = 3;
const MOST_FAILURES = 4;

class Player {
  isPlaying = false;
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
  /** Time stands still while a button is held down, so that the button is still there when it is released. */
  #isHeld = false;

  /** @param {World} world */
  constructor(world) {
    this.world = world;
    this.chosen = world.root.member;
    this.forest = new Forest(world);
    this.chart = new Chart(/** @type {HTMLCanvasElement} */ (element("chart")), world);
    this.nodePanel = new NodePanel(this.choose);
    this.notesPanel = new NotesPanel(world, this.choose);
    const calm = SPEEDS.findLast((speed) => speed <= 1 && (speed * world.live.size) / world.about.ratio <= FAILURES_A_SECOND);
    this.speed.append(...SPEEDS.map((speed) => new Option(`${speed} cycles/s`, String(speed))));
    this.speed.value = String(calm ?? SPEEDS[0]);
    // A topology opens as a network, where its nodes keep their places.
    this.view.value = world.hasTree && world.topology.length === 0 ? "tree" : "network";
    this.view.hidden = !world.hasTree;
    this.#listenToControls();
    this.#listenToPointer();
    this.#offerJumps();
    this.#redraw();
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

  /** @param {Member} member */
  choose = (member) => {
    [this.chosen, this.#forestAt] = [member, -1];
    element("search-result").textContent = "";
    this.#redraw();
  };

  /** @param {string} query */
  #search(query) {
    const isEmpty = query.trim() === "";
    const found = isEmpty ? [] : this.world.search(query);
    this.choose(found[0] ?? this.chosen);
    if (!isEmpty && found.length !== 1) {
      element("search-result").textContent = found.length > 1 ? `The best of ${found.length} matches:` : "No node has such a name.";
    }
  }

  #listenToControls() {
    const { world, scrubber } = this;
    const { from, until } = world.about;
    /** @type {Record<string, () => void>} */
    const acts = {
      play: () => this.go(world.now < until ? world.now : from, !this.isPlaying),
      back: () => this.go(world.neighbouringTimes().last),
      forward: () => this.go(world.neighbouringTimes().next),
      "next-note": () => {
        const note = world.notes.find(({ time }) => time > world.now) ?? world.notes[0];
        this.go(note.time);
        this.choose(note.life.member);
      },
    };
    Object.entries(acts).forEach(([id, act]) => element(id).addEventListener("click", act));
    listenToKeys({ " ": acts.play, ArrowLeft: acts.back, ArrowRight: acts.forward });
    scrubber.addEventListener("input", () => this.go(from + Number(scrubber.value) * (until - from)));
    element("search").addEventListener("input", (event) => this.#search(/** @type {HTMLInputElement} */ (event.target).value));
    this.view.addEventListener("change", () => this.choose(this.chosen));
    window.addEventListener("resize", () => this.#redraw());
  }

  #listenToPointer() {
    const { chart, picture } = this;
    chart.canvas.addEventListener("pointerdown", (event) => this.go(chart.timeAt(event.offsetX, event.offsetY).time));
    chart.canvas.addEventListener("pointermove", (event) => {
      // The close-up moves with the time, so dragging in it would run away.
      const { time, isClose } = chart.timeAt(event.offsetX, event.offsetY);
      if (event.buttons === 1 && !isClose) {
        this.go(time);
      }
    });
    picture.canvas.addEventListener("click", (event) => {
      const member = picture.nodeAt({ x: event.offsetX, y: event.offsetY });
      if (member) {
        this.choose(member);
        element("chosen").scrollIntoView({ block: "nearest" });
      }
    });
    const hover = (/** @type {Pixel | null} */ pointer) => {
      picture.pointer = pointer;
      this.#redraw();
    };
    picture.canvas.addEventListener("pointermove", (event) => hover({ x: event.offsetX, y: event.offsetY }));
    picture.canvas.addEventListener("pointerleave", () => hover(null));
    document.addEventListener("pointerdown", (event) => (this.#isHeld = event.button === 0 && event.target instanceof HTMLButtonElement));
    ["pointerup", "pointercancel"].forEach((kind) => document.addEventListener(kind, () => (this.#isHeld = false)));
  }

  #offerJumps() {
    const { world } = this;
    const at = (/** @type {number} */ time) => `at ${world.timeFormat.brief(time)}`;
    const largest = [...world.largestErrors(ERRORS_ON_EACH_SIDE, TOO_LOW), ...world.largestErrors(ERRORS_ON_EACH_SIDE, TOO_HIGH)];
    const errors = largest.map(({ time, count, size }) => button(`${missText(count, size)} ${at(time)}`, () => this.go(time)));
    const watch = (/** @type {Life} */ { member, failedAt, orphans }) =>
      button(`${world.about.hasNames ? "" : "node "}${shortName(member)} ${at(failedAt)} cuts off ${orphans}`, () => {
        this.go(failedAt - LEAD_SECONDS * this.pace, true);
        this.choose(member);
      });
    const worst = world.failures.filter((life) => life.orphans > 0).toSorted((a, b) => b.orphans - a.orphans);
    for (const [id, buttons] of Object.entries({ errors, failures: worst.slice(0, MOST_FAILURES).map(watch) })) {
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
    if (this.isPlaying && !this.#isHeld) {
      world.seek(world.now + (this.pace * milliseconds) / 1000);
      this.isPlaying = world.now < world.about.until;
    }
    if (this.#forestAt !== world.appliedRows) {
      [this.forest, this.#forestAt] = [new Forest(world), world.appliedRows];
      layout.arrange(this.forest);
      setText(element("headline"), headline(world));
      setText(element("explanation"), explanation(this.forest));
      this.nodePanel.show(this.forest, this.chosen);
      this.notesPanel.show();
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
    const { now, about, timeFormat } = this.world;
    setText(element("clock"), timeFormat.exact(now));
    this.scrubber.value = String((now - about.from) / (about.until - about.from || 1));
    setText(element("play"), this.isPlaying ? "Pause" : "Play");
  }
}

/**
 * Gives each key its act, except with a modifier or in a field that needs the key. Space never presses the button that
 * has the focus: Enter does that.
 * @param {Record<string, () => void>} acts
 */
function listenToKeys(acts) {
  const listen = (/** @type {KeyboardEvent} */ event) => {
    const isModified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
    const isInField = event.target instanceof Element && event.target.matches(event.key === " " ? "select, #search" : "select, input");
    if (Object.hasOwn(acts, event.key) && !isModified && !isInField) {
      // A browser may press a button as Space is released, so that is prevented too.
      event.preventDefault();
      if (event.type === "keydown") {
        acts[event.key]();
      }
    }
  };
  document.addEventListener("keydown", listen);
  document.addEventListener("keyup", listen);
}

function begin() {
  const recording = /** @type {Recording} */ (JSON.parse(element("data").textContent));
  element("title").textContent = document.title = recording.about.title;
  element("setting").textContent = recording.about.setting;
  element("other-truth").hidden = !recording.about.isAgainstReachable || recording.about.aggregate !== null;
  const world = new World(recording);
  showLegend(world);
  return new Player(world);
}

/** For the browser's console, and the tests. */
const player = begin();
