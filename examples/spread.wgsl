// A protocol of your own for the GPU, with no Rust toolchain:
//
//     churnsim run --protocol-file examples/spread.wgsl --protocol spread,push-sum --clock periodic --ratio 100
//
// It is push-sum that spreads its shares over all links at once, and so mixes in fewer cycles for more messages.
// Every node holds 1 and the root holds all the weight, so their ratio tends to the size. The root restarts that.

// An option, as in `--protocol spread:epoch=30`. One of this name also sets the warm-up, and `plan` tunes it.
override epoch: u32 = u32(ceil(2.5 * DEPTH * (1.0 + DELAY_IN_CYCLES)));
const_assert epoch >= 1;

// A joiner starts with zeros, and is silent in epoch 0.
struct State {
    epoch: u32,
    sum: f32,
    weight: f32,
    // The root's cycles in this epoch.
    cycles: u32,
}

struct Message {
    epoch: u32,
    sum: f32,
    weight: f32,
}

fn enter(new_epoch: u32) {
    if state.weight > 0.0 {
        set_count(exact_divide(state.sum, state.weight));
    }
    // A joiner only relays until the next epoch.
    state = State(new_epoch, f32(state.epoch > 0u), f32(is_root()), 0u);
}

fn start(is_founder: bool) {
    if is_founder {
        state = State(1u, 1.0, f32(is_root()), 0u);
    }
}

fn cycle() {
    state.cycles += u32(is_root());
    if state.cycles == epoch {
        enter(state.epoch + 1u);
    }
    if state.epoch > 0u {
        // `+` and `/` would do too, but their last bit differs between devices.
        let shares = exact_from(links() + 1u);
        state.sum = exact_divide(state.sum, shares);
        state.weight = exact_divide(state.weight, shares);
        broadcast(Message(state.epoch, state.sum, state.weight));
    }
}

fn receive(link: u32, share: Message) {
    if share.epoch > state.epoch {
        enter(share.epoch);
    }
    if share.epoch == state.epoch {
        state.sum = exact_add(state.sum, share.sum);
        state.weight = exact_add(state.weight, share.weight);
    }
}
