// Reads the host's lists.

struct Join {
    slot: u32,
    time: u32,
    id: u32,
    // The range of its targets in their list.
    first_target: u32,
    targets_end: u32,
}

fn load_join(index: u32) -> Join {
    let at = task.targets + JOIN_WORDS * index;
    var first_target = 0u;
    if index != 0u {
        // The last word of the join before says where its targets end.
        first_target = load_feed(at - 1u);
    }
    return Join(load_feed(at), load_feed(at + 1u), load_feed(at + 2u), first_target, load_feed(at + 3u));
}

// The notices follow the failures, and have their form.
fn failure_at(index: u32) -> u32 {
    return task.targets + JOIN_WORDS * task.joins + FAILURE_WORDS * index;
}

fn release_at(index: u32) -> u32 {
    return failure_at(task.failures + task.notices) + index;
}

fn cut_link_at(index: u32) -> u32 {
    return release_at(task.releases) + CUT_LINK_WORDS * index;
}

// A change that a cut or a restart causes.
struct CutChange {
    slot: u32,
    neighbour: u32,
    time: u32,
    kind: u32,
}

fn load_cut_change(index: u32) -> CutChange {
    let at = cut_link_at(task.cut_links) + CUT_CHANGE_WORDS * index;
    return CutChange(load_feed(at), load_feed(at + 1u), load_feed(at + 2u), load_feed(at + 3u));
}
