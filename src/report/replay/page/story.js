// Says in sentences what the root believes at one time, and why it is off.
"use strict";

/** @param {World} world */
function headline({ root, size, about }) {
  const count = root.count ?? 1;
  const miss = missText(count, size);
  if (about.aggregate) {
    const whose = about.isAgainstReachable ? " of the reachable nodes" : "";
    return `The root puts the ${about.aggregate}${whose} at ${shortNumber(count)}, and it is ${shortNumber(size)} (${miss}).`;
  }
  const isWhole = Math.round(count) === count;
  return `The root counts ${isWhole ? count : count.toFixed(1)} of ${counted(size, "live node", "live nodes")} (${miss}).`;
}

/**
 * The nodes that make the root's count of a tree differ from the size. A live node's third copy in the count is a further
 * copy, and so is a failed node's second.
 * @param {Forest} forest
 */
function miscounts({ world, timesCounted }) {
  const found = { missing: 0, repeated: 0, failed: 0, furtherCopies: 0 };
  world.live.forEach(({ member }) => (found.missing += Number(!timesCounted.has(member))));
  for (const [{ life }, times] of timesCounted) {
    const excess = life.isAlive ? times - 1 : times;
    found[life.isAlive ? "repeated" : "failed"] += Math.min(excess, 1);
    found.furtherCopies += Math.max(excess - 1, 0);
  }
  return found;
}

/**
 * A sentence on `number` things, or none if that is 0.
 * @param {number} number
 * @param {string} one
 * @param {string} several
 */
function finding(number, one, several) {
  return number > 0 ? [`${counted(number, one, several)}.`] : [];
}

/**
 * The sentences that account for the count of a tree. Their figures add up to it, or else one says that they do not.
 * @param {Forest} forest
 */
function account(forest) {
  const { missing, repeated, failed, furtherCopies } = miscounts(forest);
  const doubt = `The replay cannot tell exactly who is in this count. The figures that follow, and the picture, add up to ${forest.tracedCount}.`;
  return [
    ...(forest.tracedCount === (forest.world.root.count ?? 1) ? [] : [doubt]),
    ...finding(missing, "live node is missing from the count", "live nodes are missing from the count"),
    ...finding(repeated, "node is counted twice, by its old path to the root and its new one", "nodes are counted twice, by their old paths to the root and their new ones"),
    ...finding(failed, "node has failed, and is still counted", "nodes have failed, and are still counted"),
    ...finding(furtherCopies, "more in the count is a further copy of such a node", "more in the count are further copies of such nodes"),
  ];
}

/** @param {Forest} forest */
function explanation(forest) {
  const { root, live, hasTree, hasAggregates } = forest.world;
  const cutEnds = [...live].reduce((ends, life) => ends + life.cutNeighbours().length, 0);
  const isRootCut = root.cutNeighbours().length > 0 && root.links.every((other) => !other.isAlive || root.cuts.has(other));
  return [
    ...(isRootCut ? ["The root is away: all its links are cut."] : []),
    ...(hasAggregates ? account(forest) : []),
    ...finding(cutEnds / 2, "link is cut", "links are cut"),
    ...finding(hasTree ? live.size - forest.sizes.size : 0, "node is cut off from the root's tree", "nodes are cut off from the root's tree"),
  ].join(" ");
}
