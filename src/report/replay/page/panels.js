// The panels of text and buttons. Names and notes are the user's, so they only ever go in as text.
// A panel keeps its elements from frame to frame, since a button that is replaced loses its click and the focus.
"use strict";

/** A row of the node's panel lists at most this many nodes. */
const MOST_LISTED = 40;
const MOST_NOTES = 6;

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {(string | Node)[]} content
 */
function make(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

/**
 * @param {string} label
 * @param {() => void} act
 */
function button(label, act) {
  const made = make("button", label);
  made.addEventListener("click", act);
  return made;
}

/**
 * @param {Node} node
 * @param {string} text
 */
function setText(node, text) {
  if (node.textContent !== text) {
    node.textContent = text;
  }
}

/**
 * Gives `parent` the `wanted` children, without touching those that it has already.
 * @param {HTMLElement} parent
 * @param {Node[]} wanted
 */
function setChildren(parent, wanted) {
  [...parent.childNodes].filter((child) => !wanted.includes(child)).forEach((child) => child.remove());
  wanted.forEach((child, index) => {
    if (parent.childNodes[index] !== child) {
      parent.insertBefore(child, parent.childNodes[index] ?? null);
    }
  });
}

/**
 * Runs `update`, and gives the focus back if that has moved its element. If the element is gone, `panel` gets it.
 * @param {HTMLElement} panel
 * @param {() => void} update
 */
function keepingFocus(panel, update) {
  const focused = document.activeElement;
  const isInPanel = panel.contains(focused);
  update();
  if (isInPanel && focused instanceof HTMLElement && document.activeElement !== focused) {
    (focused.isConnected ? focused : panel).focus({ preventScroll: true });
  }
}

/**
 * Returns a function that calls `create` once for each key, and from then on returns the same result.
 * @template Key, Value
 * @param {(key: Key) => Value} create
 * @returns {(key: Key) => Value}
 */
function remembering(create) {
  const created = new Map();
  return (key) => created.get(key) ?? created.set(key, create(key)).get(key);
}

/** @param {World} world */
function showLegend({ hasTree, hasAggregates, hasCuts, topology, about }) {
  const noun = about.aggregate ? "estimate" : "count";
  const tolerance = `${shortNumber(100 * about.tolerance, 3)}%`;
  /** @type {[string, string, string, boolean][]} */
  const entries = [
    [COLOURS.right, "●", hasAggregates ? "counted once" : `up, with no ${noun} or one within ${tolerance}`, true],
    [COLOURS.low, "●", hasAggregates ? "not counted" : `its ${noun} is too low`, true],
    [COLOURS.high, "●", `its ${noun} is too high`, !hasAggregates],
    [COLOURS.twice, "●", "counted twice", hasAggregates],
    [COLOURS.cutOff, "●", "cut off from the root's tree", hasTree],
    [COLOURS.failedButCounted, "✕", "down, and still counted", hasAggregates],
    [COLOURS.down, "✕", "down", hasTree || topology.length > 0],
    [CUT_COLOUR, "···", "a link that is cut", hasCuts],
  ];
  for (const [colour, sign, meaning] of entries.filter(([, , , applies]) => applies)) {
    const mark = make("span", sign);
    mark.style.color = colour;
    element("legend").append(make("li", mark, meaning));
  }
}

/** The facts of the chosen node. */
class NodePanel {
  /** @param {(member: Member) => void} choose */
  constructor(choose) {
    this.rowNamed = remembering((/** @type {string} */ name) => ({
      term: make("dt", name),
      detail: make("dd"),
      text: make("bdi"),
      buttonOf: remembering((/** @type {Life} */ { member }) => button("", () => choose(member))),
    }));
  }

  /**
   * @param {Forest} forest
   * @param {Member} member
   */
  show(forest, member) {
    const facts = Object.entries(NodePanel.#facts(forest, member)).filter(([, fact]) => fact.length > 0);
    const panel = element("node");
    keepingFocus(panel, () => setChildren(panel, facts.flatMap(([name, fact]) => this.#row(name, fact))));
  }

  /**
   * @param {string} name
   * @param {string | Life[]} fact
   */
  #row(name, fact) {
    const { term, detail, text, buttonOf } = this.rowNamed(name);
    const listed = typeof fact === "string" ? [] : [...new Set(fact)].slice(0, MOST_LISTED);
    const more = fact.length > MOST_LISTED ? `and ${fact.length - MOST_LISTED} more` : "";
    listed.forEach((life) => setText(buttonOf(life), `${shortName(life.member)}${life.isAlive ? "" : " ✕"}`));
    setText(text, typeof fact === "string" ? fact : more);
    setChildren(detail, [...listed.map(buttonOf), text]);
    return [term, detail];
  }

  /**
   * Each fact is a text, or a list of nodes. An empty one is not shown.
   * @param {Forest} forest
   * @param {Member} member
   * @returns {Record<string, string | Life[]>}
   */
  static #facts({ world, sizes }, { name, life }) {
    const { parent, aggregate, level, text } = life.state;
    if (!life.isAlive) {
      const before = world.topology.length > 0 ? "down" : "not joined yet";
      const failure = `down: it failed at ${world.timeFormat.exact(life.failedAt)}`;
      return { Name: name, Status: life.failedAt <= world.now ? failure : before, "Last state": text, "Last aggregate": String(aggregate ?? "") };
    }
    const isChild = (/** @type {Life} */ other) => other.state.parent === life;
    return {
      Name: name,
      Status: life === world.root ? "up, and the root" : "up",
      State: text,
      Value: String(life.value ?? ""),
      [world.about.aggregate ? "Estimate" : "Count"]: String(life.count ?? ""),
      Level: level !== null && level < 0 ? "infinite" : String(level ?? ""),
      Aggregate: String(aggregate ?? ""),
      Subtree: world.hasTree && sizes.has(life) ? counted(sizes.get(life) ?? 0, "live node", "live nodes") : "",
      Parent: parent ? [parent] : [],
      Children: life.links.filter(isChild),
      [world.hasTree ? "Other links" : "Links"]: life.links.filter((other) => other !== parent && !isChild(other)),
      "Cut links": life.cutNeighbours(),
    };
  }
}

/** The protocol's latest notes, newest first. */
class NotesPanel {
  /**
   * @param {World} world
   * @param {(member: Member) => void} choose
   */
  constructor(world, choose) {
    this.world = world;
    this.lineOf = remembering((/** @type {Note} */ { time, life: { member }, text }) =>
      make("li", `${world.timeFormat.exact(time)} `, button(shortName(member), () => choose(member)), make("bdi", text)),
    );
  }

  show() {
    const { notes, now } = this.world;
    const end = notes.findLastIndex((note) => note.time <= now) + 1;
    const latest = notes.slice(Math.max(0, end - MOST_NOTES), end).toReversed();
    const panel = element("note-list");
    keepingFocus(panel, () => setChildren(panel, latest.map(this.lineOf)));
  }
}
