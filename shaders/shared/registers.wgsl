// How a node's registers are stored.

struct Registers {
    level: u32,
    parent: u32,
    aggregate: u32,
}

// All that an event needs of a neighbour, in one word: the level (inverted, so that zero is an
// empty slot), two flags, and its parent's low bits.
const FACE = 0u;
// Zero while the node's next cycle can change nothing; else the stamp of the event that woke it.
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
    return task.nodes_at + which * task.slot_room + node;
}

fn face_of(registers: Registers) -> u32 {
    return ((ABSENT - registers.level) << 8u) | (registers.parent & PARENT_TAG);
}

fn level_in(face: u32) -> u32 {
    return ABSENT - (face >> 8u);
}

fn load_face(node: u32) -> u32 {
    return atomicLoad(&nodes[field(FACE, node)]);
}

fn registers_behind(face: u32, node: u32) -> Registers {
    return Registers(level_in(face), atomicLoad(&nodes[field(PARENT, node)]), atomicLoad(&nodes[field(AGGREGATE, node)]));
}

fn load_registers(node: u32) -> Registers {
    return registers_behind(load_face(node), node);
}

// Adds a 64-bit two's complement number to the sum of `parent`.
fn report(parent: u32, low: u32, high: u32) {
    if parent != NOBODY && low != 0u {
        let carry = high + u32(atomicAdd(&nodes[field(REPORTED, parent)], low) > ~low);
        if carry != 0u {
            atomicAdd(&nodes[field(REPORTED_HIGH, parent)], carry);
        }
    }
}

fn store_registers(node: u32, before: Registers, after: Registers, unsettled: bool) {
    atomicStore(&nodes[field(FACE, node)], face_of(after) | select(0u, UNSETTLED, unsettled & (after.level != ABSENT)));
    atomicStore(&nodes[field(PARENT, node)], after.parent);
    atomicStore(&nodes[field(AGGREGATE, node)], after.aggregate);
    let kept = select(0u, before.aggregate, after.parent == before.parent);
    report(before.parent, kept - before.aggregate, 0xFFFFFFFFu);
    report(after.parent, after.aggregate - kept, select(0u, 0xFFFFFFFFu, after.aggregate < kept));
}

fn differ(a: Registers, b: Registers) -> bool {
    return a.level != b.level || a.parent != b.parent || a.aggregate != b.aggregate;
}

fn is_saturated(registers: Registers) -> bool {
    return registers.level == MAX_LEVEL || registers.aggregate == 0xFFFFFFFFu;
}
