//! HyperLogLog's registers, after Flajolet and others, spread as extrema spreads its minima and
//! restarted by the root. A node's entry is a hash of its id, so one that comes back counts once.

use super::{Clock, Error, Node, Options, Protocol};

pub struct Sketch {
    m: u32,
    epoch: u32,
    refresh: u32,
}

/// A joiner is in epoch 0.
#[derive(Default)]
pub struct Registers {
    epoch: u32,
    ranks: Vec<u8>,
}

impl Clone for Registers {
    fn clone(&self) -> Self {
        Self { epoch: self.epoch, ranks: self.ranks.clone() }
    }

    /// Keeps the buffer, which the derived form would not.
    fn clone_from(&mut self, other: &Self) {
        self.epoch = other.epoch;
        self.ranks.clone_from(&other.ranks);
    }
}

#[derive(Default)]
pub struct State {
    own: Registers,
    has_changed: bool,
    quiet_cycles: u32,
    /// At the root, its cycles in this epoch.
    cycles: Option<u32>,
}

impl Sketch {
    fn count(&self, Registers { ranks, .. }: &Registers) -> f64 {
        let m = f64::from(self.m);
        // In 2^-40ths, so that the sum is a whole number.
        let sum: u64 = ranks.iter().map(|&rank| (1 << 40) >> rank).sum();
        let count = 0.7213 / (1.0 + 1.079 / m) * m * m * (1u64 << 40) as f64 / sum as f64;
        let empty = ranks.iter().filter(|&&rank| rank == 0).count();
        if count <= 2.5 * m && empty > 0 { m * libm::log(m / empty as f64) } else { count }
    }

    #[inline(never)]
    fn enter(&self, epoch: u32, state: &mut State, node: &mut Node<'_, Self>) {
        if node.is_read() && state.own.epoch > 0 {
            node.set_count(self.count(&state.own));
        }
        (state.own.epoch, state.has_changed) = (epoch, true);
        let hash = node.hash(&[node.id(), epoch.into()]);
        state.own.ranks.clear();
        state.own.ranks.resize(self.m as usize, 0);
        // The low bits pick the register, and the high ones the rank.
        state.own.ranks[hash as usize % self.m as usize] = 1 + hash.leading_zeros().min(39) as u8;
    }
}

impl Protocol for Sketch {
    const NAME: &'static str = "sketch";
    type State = State;
    type Link = ();
    type Message = Registers;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        // The epoch goes out to the furthest node, and its ranks come back, by the quickest of many paths.
        let (cycles_a_hop, stragglers) = match (options.clock(), options.degree().max(2.0)) {
            (Clock::Periodic, degree) => (0.2 + 0.8 / degree, 0.0),
            (_, degree) => (0.16 + 1.6 / degree, 2.8),
        };
        let hop = cycles_a_hop / (1.0 - options.loss()).max(0.05) + options.delay_in_cycles();
        let round_trip = 2.0 * options.depth() * hop + stragglers;
        Ok(Self {
            m: options.power_of_two("m", 256, 16..=65_536)?,
            epoch: options.whole("epoch", round_trip.ceil() as u32, 1..=1_000_000_000)?,
            refresh: options.whole("refresh", if options.loss() > 0.0 { 10 } else { 0 }, 0..=1_000_000)?,
        })
    }

    fn start(&self, node: &mut Node<'_, Self>) -> State {
        let mut state = State { cycles: node.is_root().then_some(0), ..State::default() };
        if node.is_founder() {
            self.enter(1, &mut state, node);
        }
        state
    }

    #[inline]
    fn cycle(&self, state: &mut State, node: &mut Node<'_, Self>) {
        state.cycles = state.cycles.map(|cycles| (cycles + 1) % self.epoch);
        if state.cycles == Some(0) {
            self.enter(state.own.epoch + 1, state, node);
        }
        state.quiet_cycles += u32::from(self.refresh > 0 && state.own.epoch > 0);
        if std::mem::take(&mut state.has_changed) || (self.refresh > 0 && state.quiet_cycles == self.refresh) {
            state.quiet_cycles = 0;
            node.broadcast(&state.own);
        }
    }

    #[inline(always)]
    fn receive(&self, state: &mut State, node: &mut Node<'_, Self>, _: usize, theirs: &Registers) {
        if theirs.epoch > state.own.epoch {
            self.enter(theirs.epoch, state, node);
        }
        if theirs.epoch == state.own.epoch {
            let mut raised = 0;
            for (own, &theirs) in state.own.ranks.iter_mut().zip(&theirs.ranks) {
                raised |= theirs.saturating_sub(*own);
                *own = theirs.max(*own);
            }
            state.has_changed |= raised != 0;
        }
    }

    /// A register has six bits.
    fn bytes(&self, _: &Registers) -> usize {
        4 + 3 * self.m as usize / 4
    }

    fn is_idle(&self, state: &State) -> bool {
        self.refresh == 0 && !state.has_changed && state.cycles.is_none()
    }

    fn epoch(&self) -> Option<u32> {
        Some(self.epoch)
    }

    /// The count scatters by 1.04 / √m.
    fn advice(&self, scatter: Option<f64>) -> Option<String> {
        Some(format!("m={}", ((1.04 / scatter?).powi(2).clamp(16.0, 65_536.0) as u32).next_power_of_two()))
    }

    fn describe(&self, state: &State, _: &[()]) -> String {
        self.describe_message(&state.own)
    }

    fn describe_message(&self, registers: &Registers) -> String {
        format!("epoch {}, {:.0} nodes so far", registers.epoch, self.count(registers))
    }
}
