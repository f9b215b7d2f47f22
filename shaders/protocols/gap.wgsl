// GAP: a breadth-first tree, up which each node passes the size of its subtree. Its twin is `src/protocol/gap.rs`.

const tell_all = 0u;
const tell_parent = 1u;

override refresh: u32 = select(0u, 10u, LOSS > 0.0);
override tell: u32 = tell_all;

override CARRIES_COUNT: bool = IS_READ_EVERYWHERE;
override BYTES: u32 = select(12u, 16u, CARRIES_COUNT);

const UNHEARD = 0xFFFFFFFFu;
const MAX_LEVEL = INFINITE_LEVEL - 1u;
const MAX_SUM = 0xFFFFFFFFu;
const NONE = 0xFFFFFFFFu;

struct State {
    level: u32,
    aggregate: u32,
    // This is 0 unless counts are carried down the tree.
    count: f32,
    has_parent: bool,
    // The link to the parent, if it has gone down since the last cycle. The vector still names that parent.
    dropped_parent: u32,
    // Whether anything that bears on these was heard since the last cycle.
    has_news: bool,
    // Whether the next cycle must announce the vector, even if that has not changed.
    owes_answer: bool,
    quiet_cycles: u32,
}

// The last vector heard on a link.
struct Link {
    level: u32,
    // The neighbour's aggregate if it is a child, else 0.
    reported: u32,
    count: f32,
    is_parent: bool,
}

struct Message {
    level: u32,
    // This is 0 unless the receiver is the sender's parent.
    reported: u32,
    count: f32,
    // A root that has restarted asks for an answer, since a neighbour that has noticed nothing would stay silent.
    wants_answer: bool,
}

// What all links say together.
struct Heard {
    aggregate: u32,
    lowest: u32,
    // The links that have that level.
    candidates: u32,
    parent: u32,
}

fn heard() -> Heard {
    var all = Heard(1u, UNHEARD, 0u, NONE);
    for (var link = 0u; link < links(); link++) {
        let own = link_state(link);
        all.aggregate += min(own.reported, MAX_SUM - all.aggregate);
        all.candidates = select(all.candidates, 0u, own.level < all.lowest);
        all.lowest = min(all.lowest, own.level);
        all.candidates += u32(own.level == all.lowest && own.level != UNHEARD);
        all.parent = select(all.parent, link, own.is_parent && all.parent == NONE);
    }
    return all;
}

fn level_above(lowest: u32) -> u32 {
    return select(min(lowest + 1u, MAX_LEVEL), INFINITE_LEVEL, lowest >= INFINITE_LEVEL);
}

// Draws a parent that has the lowest level, and returns the link to it.
fn draw_parent(all: Heard) -> u32 {
    let drawn = random_below(all.candidates);
    var rank = 0u;
    var parent = NONE;
    for (var link = 0u; link < links(); link++) {
        var own = link_state(link);
        let is_candidate = own.level == all.lowest && all.candidates > 0u;
        own.is_parent = is_candidate && rank == drawn;
        set_link_state(link, own);
        parent = select(parent, link, own.is_parent);
        rank += u32(is_candidate);
    }
    return parent;
}

// Says who is told of a change of the vector: all neighbours, or else the parent and the former parent.
struct Audience {
    is_all: bool,
    parents: vec2<u32>,
}

fn update() -> Audience {
    let before = state;
    let all = heard();
    var parent = all.parent;
    var has_new_parent = false;
    var new_count = exact_from(all.aggregate);
    state.aggregate = all.aggregate;
    if !is_root() {
        state.level = level_above(all.lowest);
        state.dropped_parent = NONE;
        if parent == NONE || all.candidates == 0u || link_state(parent).level != all.lowest {
            parent = draw_parent(all);
            has_new_parent = state.has_parent || parent != NONE;
            state.has_parent = parent != NONE;
        }
        new_count = count();
        if CARRIES_COUNT && parent != NONE {
            new_count = link_state(parent).count;
        }
    }
    set_count(new_count);
    state.count = select(0.0, count(), CARRIES_COUNT);
    if state.aggregate == MAX_SUM || state.level == MAX_LEVEL {
        note_saturation();
    }
    let concerns_all = before.level != state.level || before.count != state.count;
    let concerns_parents = has_new_parent || before.aggregate != state.aggregate;
    let parents = vec2(select(NONE, parent, concerns_parents), select(NONE, all.parent, has_new_parent));
    return Audience(concerns_all || (concerns_parents && tell == tell_all), parents);
}

fn tell_vector(link: u32, wants_answer: bool) {
    send(link, Message(state.level, select(0u, state.aggregate, link_state(link).is_parent), state.count, wants_answer));
}

fn start(is_founder: bool) {
    state = State(select(INFINITE_LEVEL, 0u, is_root()), 1u, select(0.0, count(), CARRIES_COUNT), false, NONE, false, false, 0u);
}

fn cycle() {
    var audience = Audience(false, vec2(NONE));
    if state.has_news {
        state.has_news = false;
        audience = update();
    }
    state.quiet_cycles += u32(refresh > 0u);
    audience.is_all |= state.owes_answer || (refresh > 0u && state.quiet_cycles == refresh);
    state.owes_answer = false;
    state.quiet_cycles = select(state.quiet_cycles, 0u, audience.is_all);
    let tells_anyone = audience.is_all || any(audience.parents != vec2(NONE));
    for (var link = 0u; link < links() && tells_anyone; link++) {
        if audience.is_all || any(audience.parents == vec2(link)) {
            tell_vector(link, false);
        }
    }
}

fn receive(link: u32, vector: Message) {
    let own = link_state(link);
    let may_be_parent = own.is_parent || level_above(vector.level) < state.level || state.level >= MAX_LEVEL;
    state.has_news |= vector.reported != own.reported || (vector.level != own.level && may_be_parent);
    state.has_news |= own.is_parent && vector.count != state.count;
    state.owes_answer |= vector.wants_answer;
    set_link_state(link, Link(vector.level, vector.reported, vector.count, own.is_parent));
}

fn link_up(link: u32) {
    set_link_state(link, Link(UNHEARD, 0u, 0.0, state.dropped_parent != NONE && state.dropped_parent == link_id()));
    tell_vector(link, restarts() > 0u);
}

fn link_down(link: Link) {
    state.dropped_parent = select(state.dropped_parent, link_id(), link.is_parent);
    state.has_news |= link.is_parent || link.reported != 0u;
}

fn place_in_tree() -> TreePlace {
    return TreePlace(state.level, state.aggregate, state.level != 0u && state.level != level_above(heard().lowest));
}
