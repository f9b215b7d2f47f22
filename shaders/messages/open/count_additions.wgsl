// Counts the links and the changes that each node gains, marks the released nodes, and clears the results.

fn items() -> u32 {
    return task.joins + task.releases + task.cut_changes + log_at();
}

fn count_links_of(joiner: Join) {
    add_to_word(shared_word(joiner.slot, ADDED), joiner.targets_end - joiner.first_target);
    for (var at = joiner.first_target; at < joiner.targets_end; at++) {
        add_to_word(shared_word(load_feed(at), ADDED), 1u);
    }
}

fn work_on(item: u32) {
    let first_release = task.joins;
    let first_cut_change = first_release + task.releases;
    let first_result = first_cut_change + task.cut_changes;
    if item < first_release {
        count_links_of(load_join(item));
    } else if item < first_cut_change {
        store_word(shared_word(load_feed(release_at(item - first_release)), IS_RELEASED), 1u);
    } else if item < first_result {
        add_to_word(shared_word(load_cut_change(item - first_cut_change).slot, CUT_CHANGES), 1u);
    } else {
        store_result(item - first_result, 0u);
    }
}
