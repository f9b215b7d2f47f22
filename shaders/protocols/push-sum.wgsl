// Push-sum, restarted by the root. Its twin is `src/protocol/push_sum.rs`.

// The cycles in an epoch. Seven for each hop of the network's depth are enough for the shares to mix.
override epoch: u32 = u32(ceil(7.0 * DEPTH * (1.0 + DELAY_IN_CYCLES / 2.0)));
const_assert epoch >= 1;

override BYTES: u32 = 20;

// What a node passes on. A joiner is in epoch 0.
struct Message {
    epoch: u32,
    sum: f32,
    weight: f32,
}

struct State {
    epoch: u32,
    sum: f32,
    weight: f32,
    // The root's cycles in this epoch.
    cycles: u32,
}

// Nodes follow the highest epoch, so a root that has restarted skips far ahead.
fn first_epoch() -> u32 {
    return 1u + (restarts() << 20u);
}

fn start(is_founder: bool) {
    if is_founder {
        state = State(first_epoch(), 1.0, f32(is_root()), 0u);
    }
}

fn cycle() {
    state.cycles += u32(is_root());
    if state.cycles == epoch {
        set_count(exact_divide(state.sum, state.weight));
        state = State(state.epoch + 1u, 1.0, 1.0, 0u);
    }
    if state.epoch > 0u && links() > 0u {
        state.sum = exact_multiply(state.sum, 0.5);
        state.weight = exact_multiply(state.weight, 0.5);
        send(random_below(links()), Message(state.epoch, state.sum, state.weight));
    }
}

fn receive(link: u32, share: Message) {
    if share.epoch > state.epoch {
        if is_read() && state.sum > 0.0 && state.weight > 0.0 {
            set_count(exact_divide(state.sum, state.weight));
        }
        // A joiner only passes shares on until the next epoch.
        let own_sum = select(0.0, 1.0, state.epoch > 0u);
        state = State(share.epoch, own_sum, 0.0, 0u);
    }
    if share.epoch == state.epoch {
        state.sum = exact_add(state.sum, share.sum);
        state.weight = exact_add(state.weight, share.weight);
    }
}
