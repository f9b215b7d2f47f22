// Carries the links whose ends are both alive into the new segment, and adds those that the host lists. Twin:
// `src/engine/paper/gpu/rebuild.rs`.

fn keep(a: u32, b: u32) {
    let index = reserve_links(1u);
    if index < task.link_capacity {
        store_link(index, a, b);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    let old_links = select(0u, atomicLoad(&statuses[task.index].old_links), has_action(NEW_SEGMENT));
    var items = 0u;
    for (var link = id.x; link < old_links; link += groups.x * GROUP) {
        let a = atomicLoad(&graph[task.old_links_at + 2u * link]);
        let b = atomicLoad(&graph[task.old_links_at + 2u * link + 1u]);
        if min(load_advert(a), load_advert(b)) != 0u {
            keep(a, b);
        }
        items += 1u;
    }
    let listed_links = select(0u, task.listed_links, has_action(NEW_SEGMENT));
    for (var link = id.x; link < listed_links; link += groups.x * GROUP) {
        keep(feed[task.feed_links_at + 2u * link], feed[task.feed_links_at + 2u * link + 1u]);
        items += 1u;
    }
    count_items(items);
}
