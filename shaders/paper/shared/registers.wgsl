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
const PARENT_TAG = 63u;

fn field(which: u32, node: u32) -> u32 {
    return task.nodes_at + which * task.slot_capacity + node;
}

fn advert_of(registers: Registers) -> u32 {
    return ((ABSENT - registers.level) << 8u) | (registers.parent & PARENT_TAG);
}

fn level_in(advert: u32) -> u32 {
    return ABSENT - (advert >> 8u);
}

fn load_advert(node: u32) -> u32 {
    return atomicLoad(&nodes[field(ADVERT, node)]);
}

fn registers_behind(advert: u32, node: u32) -> Registers {
    return Registers(level_in(advert), atomicLoad(&nodes[field(PARENT, node)]), atomicLoad(&nodes[field(AGGREGATE, node)]));
}

fn load_registers(node: u32) -> Registers {
    return registers_behind(load_advert(node), node);
}

// One more than the sum of the children's aggregates.
fn next_aggregate(node: u32) -> u32 {
    let low = atomicLoad(&nodes[field(REPORTED, node)]);
    return select(min(low, 0xFFFFFFFEu) + 1u, 0xFFFFFFFFu, atomicLoad(&nodes[field(REPORTED_HIGH, node)]) != 0u);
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
    let carry = u32(held > ~low) - u32(is_negative);
    if parent != NOBODY && low != 0u && carry != 0u {
        atomicAdd(&nodes[field(REPORTED_HIGH, parent)], carry);
    }
}

fn store_registers(node: u32, before: Registers, after: Registers, unsettled: bool) {
    atomicStore(&nodes[field(ADVERT, node)], advert_of(after) | select(0u, UNSETTLED, unsettled & (after.level != ABSENT)));
    atomicStore(&nodes[field(PARENT, node)], after.parent);
    atomicStore(&nodes[field(AGGREGATE, node)], after.aggregate);
    let kept = select(0u, before.aggregate, after.parent == before.parent);
    let changes = vec2(kept - before.aggregate, after.aggregate - kept);
    let held = vec2(report_low(before.parent, changes.x), report_low(after.parent, changes.y));
    report_high(before.parent, changes.x, true, held.x);
    report_high(after.parent, changes.y, after.aggregate < kept, held.y);
}

fn differ(a: Registers, b: Registers) -> bool {
    return a.level != b.level || a.parent != b.parent || a.aggregate != b.aggregate;
}

fn is_saturated(registers: Registers) -> bool {
    return registers.level == MAX_LEVEL || registers.aggregate == 0xFFFFFFFFu;
}
