//! Extrema propagation, after Baquero, Almeida, Menezes and Jesus, restarted by the root: the least
//! of N exponential numbers has mean 1 / N, and minima spread without being counted twice.

use super::{Clock, Error, Node, Options, Protocol};

pub struct Extrema {
    k: u32,
    epoch: u32,
    refresh: u32,
}

/// A joiner is in epoch 0.
#[derive(Default)]
pub struct Minima {
    epoch: u32,
    values: Vec<f32>,
}

impl Clone for Minima {
    fn clone(&self) -> Self {
        Self { epoch: self.epoch, values: self.values.clone() }
    }

    /// Keeps the buffer, which the derived form would not.
    fn clone_from(&mut self, other: &Self) {
        self.epoch = other.epoch;
        self.values.clone_from(&other.values);
    }
}

#[derive(Default)]
pub struct State {
    own: Minima,
    has_changed: bool,
    quiet_cycles: u32,
    /// At the root, its cycles in this epoch.
    cycles: Option<u32>,
}

impl Extrema {
    fn count(&self, minima: &Minima) -> f64 {
        f64::from(self.k - 1) / minima.values.iter().copied().map(f64::from).sum::<f64>()
    }

    #[inline(never)]
    fn enter(&self, epoch: u32, state: &mut State, node: &mut Node<'_, Self>) {
        if node.is_read() && state.own.epoch > 0 {
            node.set_count(self.count(&state.own));
        }
        (state.own.epoch, state.has_changed) = (epoch, true);
        state.own.values.clear();
        state.own.values.extend((0..self.k).map(|_| node.random_exponential() as f32));
    }
}

impl Protocol for Extrema {
    const NAME: &'static str = "extrema";
    type State = State;
    type Link = ();
    type Message = Minima;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        // The epoch goes out to the furthest node, and its minima come back.
        let cycles_a_hop =
            if options.clock() == Clock::Periodic { 0.45 } else { 0.65 } / (1.0 - options.loss()).max(0.05);
        let round_trip = 2.0 * options.depth() * (cycles_a_hop + options.delay_in_cycles());
        Ok(Self {
            k: options.whole("k", 64, 3..=65_536)?,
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
    fn receive(&self, state: &mut State, node: &mut Node<'_, Self>, _: usize, theirs: &Minima) {
        if theirs.epoch > state.own.epoch {
            self.enter(theirs.epoch, state, node);
        }
        if theirs.epoch == state.own.epoch {
            // Positive floats sort as their bits do, and whole numbers vectorise better.
            let mut lowered = 0;
            for (own, theirs) in state.own.values.iter_mut().zip(&theirs.values) {
                let least = own.to_bits().min(theirs.to_bits());
                lowered |= least ^ own.to_bits();
                *own = f32::from_bits(least);
            }
            state.has_changed |= lowered != 0;
        }
    }

    fn bytes(&self, _: &Minima) -> usize {
        4 + 4 * self.k as usize
    }

    fn is_idle(&self, state: &State) -> bool {
        self.refresh == 0 && !state.has_changed && state.cycles.is_none()
    }

    fn epoch(&self) -> Option<u32> {
        Some(self.epoch)
    }

    /// The count scatters by 1 / √(k − 2).
    fn advice(&self, scatter: Option<f64>) -> Option<String> {
        Some(format!("k={}", (2.0 + scatter?.powi(-2)).ceil().min(65_536.0)))
    }

    fn describe(&self, state: &State, _: &[()]) -> String {
        self.describe_message(&state.own)
    }

    fn describe_message(&self, minima: &Minima) -> String {
        format!("epoch {}, {:.0} nodes so far", minima.epoch, self.count(minima))
    }
}
