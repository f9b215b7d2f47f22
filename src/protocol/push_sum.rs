//! Push-sum, after Kempe, Dobra and Gehrke, restarted by the root: every node holds 1 and the root
//! holds all the weight, and mixing both makes their ratio the size.

use super::serial::Serial;
use super::{Clock, Error, Node, Options, Protocol};

/// By default an epoch has this many cycles for each hop of the network's depth, which is enough for the shares to mix.
const PERIODIC_CYCLES_PER_HOP: f64 = 7.0;
const POISSON_CYCLES_PER_HOP: f64 = 8.0;

pub struct PushSum {
    cycles_per_epoch: u32,
}

/// What a node holds, and what it passes on. A joiner is in epoch 0.
#[derive(Clone, Copy, Default)]
pub struct Share {
    epoch: Serial,
    sum: f64,
    weight: f64,
}

pub struct State {
    own: Share,
    /// The root's cycles in this epoch.
    cycles: u32,
}

impl Protocol for PushSum {
    const NAME: &'static str = "push-sum";
    type State = State;
    type Link = ();
    type Message = Share;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        let cycles_per_hop =
            if options.clock() == Clock::Periodic { PERIODIC_CYCLES_PER_HOP } else { POISSON_CYCLES_PER_HOP };
        let mixing = cycles_per_hop * options.depth() * (1.0 + options.delay_in_cycles() / 2.0);
        Ok(Self { cycles_per_epoch: options.whole("epoch", mixing.ceil() as u32, 1..=1_000_000_000)? })
    }

    fn start(&self, node: &mut Node<'_, Self>) -> State {
        let founder = Share { epoch: Serial::at_start(node).next(), sum: 1.0, weight: f64::from(node.is_root()) };
        State { own: if node.is_founder() { founder } else { Share::default() }, cycles: 0 }
    }

    #[inline(always)]
    fn cycle(&self, State { own, cycles }: &mut State, node: &mut Node<'_, Self>) {
        *cycles += u32::from(node.is_root());
        if *cycles == self.cycles_per_epoch {
            node.set_count(own.sum / own.weight);
            (*own, *cycles) = (Share { epoch: own.epoch.next(), sum: 1.0, weight: 1.0 }, 0);
        }
        if own.epoch.has_begun() && !node.links().is_empty() {
            (own.sum, own.weight) = (own.sum / 2.0, own.weight / 2.0);
            let link = node.random_below(node.links().len());
            node.send(link, *own);
        }
    }

    #[inline]
    fn receive(&self, State { own, .. }: &mut State, node: &mut Node<'_, Self>, _: usize, share: &Share) {
        if share.epoch > own.epoch {
            if node.is_read() && own.sum > 0.0 && own.weight > 0.0 {
                node.set_count(own.sum / own.weight);
            }
            // A joiner only passes shares on until the next epoch.
            *own = Share { epoch: share.epoch, sum: f64::from(own.epoch.has_begun()), weight: 0.0 };
        }
        if share.epoch == own.epoch {
            (own.sum, own.weight) = (own.sum + share.sum, own.weight + share.weight);
        }
    }

    fn bytes(&self, _: &Share) -> usize {
        Serial::BYTES + 2 * size_of::<f64>()
    }

    fn epoch(&self) -> Option<u32> {
        Some(self.cycles_per_epoch)
    }

    fn describe(&self, state: &State, _: &[()]) -> String {
        self.describe_message(&state.own)
    }

    fn describe_message(&self, Share { epoch, sum, weight }: &Share) -> String {
        format!("epoch {epoch}, sum {sum:.3}, weight {weight:.2e}")
    }
}
