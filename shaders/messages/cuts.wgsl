// Says whether a link is cut. The host lists the cuts of each link that bear on the segment, in their order.

// In a replica with cuts, the last pair of an end has the index of its link's first cut, and their number.
fn cuts_of_end_at(end: u32) -> u32 {
    return end_at(end + 1u) - 1u;
}

// A cut is a pair of its first tick and the first tick after it.
fn load_cut(index: u32) -> vec2<u32> {
    return load_pair(task.readings_at + READING_PAIRS * task.readings + index);
}

fn is_cut(end: u32, time: u32) -> bool {
    // This becomes the first tick after the last cut that has begun by `time`.
    var whole_from = time;
    if has_cuts() {
        let cuts = load_pair(cuts_of_end_at(end));
        // This is a binary search.
        var first = cuts.x;
        var after_last = cuts.x + cuts.y;
        while first < after_last {
            count_pass();
            let middle = (first + after_last) / 2u;
            let cut = load_cut(middle);
            let has_begun = !is_before(time, cut.x);
            whole_from = select(whole_from, cut.y, has_begun);
            first = select(first, middle + 1u, has_begun);
            after_last = select(middle, after_last, has_begun);
        }
    }
    return is_before(time, whole_from);
}
