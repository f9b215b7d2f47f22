// How a node's registers are stored.

struct Registers {
    level: u32,
    parent: u32,
    aggregate: u32,
}

// The advert is all that an event needs of a neighbour, in one word: the level (inverted, so that zero is an empty
// slot), two flags, and the low bits of the parent.
const ADVERT = 0u;
// The mark is zero while the node's next cycle can change nothing. Otherwise it is the stamp of the event that woke the
// node.
const MARK = 1u;
// The stamp of the node's first event in the current window.
const CLAIM = 2u;
const PARENT = 3u;
const AGGREGATE = 4u;
// The sum of the children's aggregates, in two words.
const REPORTED = 5u;
const REPORTED_HIGH = 6u;

// The node's next cycle may change its level or parent, so it must read its neighbours.
const UNSETTLED = 128u;
// The node has an event in the current window.
const CLAIMED = 64u;
const PARENT_TAG_MASK = 63u;
const LEVEL_SHIFT = 8u;

const MAX_AGGREGATE = 0xFFFFFFFFu;

fn field(which: u32, node: u32) -> u32 {
    return task.nodes_at + which * task.slot_capacity + node;
}

fn advert_of(registers: Registers) -> u32 {
    return ((ABSENT - registers.level) << LEVEL_SHIFT) | (registers.parent & PARENT_TAG_MASK);
}

fn level_in(advert: u32) -> u32 {
    return ABSENT - (advert >> LEVEL_SHIFT);
}

fn load_advert(node: u32) -> u32 {
    return atomicLoad(&nodes[field(ADVERT, node)]);
}

fn load_registers_given_advert(advert: u32, node: u32) -> Registers {
    return Registers(level_in(advert), atomicLoad(&nodes[field(PARENT, node)]), atomicLoad(&nodes[field(AGGREGATE, node)]));
}

fn load_registers(node: u32) -> Registers {
    return load_registers_given_advert(load_advert(node), node);
}

// One more than the sum of the children's aggregates.
fn next_aggregate(node: u32) -> u32 {
    let low = atomicLoad(&nodes[field(REPORTED, node)]);
    return select(min(low, MAX_AGGREGATE - 1u) + 1u, MAX_AGGREGATE, atomicLoad(&nodes[field(REPORTED_HIGH, node)]) != 0u);
}

// Adds to the low word of a parent's sum, and returns what that word held.
fn report_low(parent: u32, low: u32) -> u32 {
    var held = 0u;
    if parent != NOBODY && low != 0u {
        held = atomicAdd(&nodes[field(REPORTED, parent)], low);
    }
    return held;
}

// Completes the addition of a 64-bit two's complement number.
fn report_high(parent: u32, low: u32, is_negative: bool, held: u32) {
    let carry = carry_of(held, low) - u32(is_negative);
    if parent != NOBODY && low != 0u && carry != 0u {
        atomicAdd(&nodes[field(REPORTED_HIGH, parent)], carry);
    }
}

fn store_registers(node: u32, before: Registers, after: Registers, unsettled: bool) {
    atomicStore(&nodes[field(ADVERT, node)], advert_of(after) | select(0u, UNSETTLED, unsettled & (after.level != ABSENT)));
    atomicStore(&nodes[field(PARENT, node)], after.parent);
    atomicStore(&nodes[field(AGGREGATE, node)], after.aggregate);
    let kept = select(0u, before.aggregate, after.parent == before.parent);
    let old_parents_change = kept - before.aggregate;
    let new_parents_change = after.aggregate - kept;
    let old_parent_held = report_low(before.parent, old_parents_change);
    let new_parent_held = report_low(after.parent, new_parents_change);
    report_high(before.parent, old_parents_change, true, old_parent_held);
    report_high(after.parent, new_parents_change, after.aggregate < kept, new_parent_held);
}

fn differ(a: Registers, b: Registers) -> bool {
    return a.level != b.level || a.parent != b.parent || a.aggregate != b.aggregate;
}

fn is_saturated(registers: Registers) -> bool {
    return registers.level == MAX_LEVEL || registers.aggregate == MAX_AGGREGATE;
}
