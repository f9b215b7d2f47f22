//! Echo waves, after Chang and Segall, with retries. The root floods a wave, and each node reports the sum of the nodes
//! that joined the wave through it. It counts a node once in each wave, and needs no quick failure detector.

use super::serial::Serial;
use super::{Error, Node, Options, Protocol, ReadAt};

/// The share of waves in which a live link may be skipped, because all tries on it were lost.
const TOLERATED_SKIPS: f64 = 1e-3;
/// The shortest default patience, in cycles. The default is rounded to a multiple of it, so that `protocol_options`
/// stays short.
const LEAST_PATIENCE: f64 = 1e-9;

pub struct Echo {
    tries: i16,
    patience: f64,
    /// For how many cycles a link is skipped after the node has given up on it.
    skip_cycles: f64,
    /// The cycles that a message and its answer take, with time to spare.
    round_trip: f64,
    carries_count: bool,
    cycles_to_settle: f64,
}

/// A node's state. A joiner is in wave 0.
#[derive(Default)]
pub struct State {
    is_root: bool,
    wave: Serial,
    sum: u32,
    /// How many links are awaited. At 0 the node is done.
    awaited: u32,
}

#[derive(Default)]
pub struct Link {
    /// While an answer is awaited, this counts the reminders so far. A `Busy` lowers it.
    counter: Option<i16>,
    is_parent: bool,
    /// Waves leave the link out until this time, in cycles.
    skipped_until: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Word {
    #[default]
    Explore,
    Remind,
    Busy,
    Report(u32),
}

#[derive(Clone, Copy, Default)]
pub struct Message {
    wave: Serial,
    word: Word,
    count: u32,
}

fn parent(links: &[Link]) -> Option<usize> {
    links.iter().position(|link| link.is_parent)
}

#[inline(always)]
fn say(word: Word, state: &State, node: &mut Node<'_, Echo>, link: usize) {
    node.send(link, Message { wave: state.wave, word, count: node.count() as u32 });
}

/// Ends the wait for one link. After the last, the sum goes to the parent.
#[inline(always)]
fn end_wait(state: &mut State, node: &mut Node<'_, Echo>) {
    state.awaited -= 1;
    if state.awaited == 0 && state.is_root {
        node.set_count(state.sum.into());
    } else if state.awaited == 0 {
        parent(node.links()).into_iter().for_each(|link| say(Word::Report(state.sum), state, node, link));
    }
}

/// A try fails if the reminder or its answer is lost.
fn chance_that_a_try_fails(loss: f64) -> f64 {
    1.0 - (1.0 - loss).powi(2)
}

/// The default patience, in cycles. It grows with the delay. Without a delay, it is short against both a cycle and a
/// lifetime.
fn default_patience(options: &Options, round_trip: f64) -> f64 {
    const IN_CYCLES: f64 = 1e-3;
    const PARTS_OF_A_LIFETIME: f64 = 1e5;
    if options.longest_delay_in_cycles() > 0.0 {
        round_trip.max(LEAST_PATIENCE)
    } else if options.loss() > 0.0 || options.timeout_in_cycles() > 0.0 {
        (options.ratio() / PARTS_OF_A_LIFETIME).clamp(LEAST_PATIENCE, IN_CYCLES)
    } else {
        // Every answer comes at once, so no wave ever waits.
        IN_CYCLES
    }
}

/// The cycles for which a silent link is skipped. A link that outlasts the detector's timeout leads to a live node, so
/// it is tried again then. If the timeout is long, and loss makes a node give up often, it is tried sooner.
fn skip_cycles(options: &Options, tries: u32, round_trip: f64) -> f64 {
    let chance_of_giving_up = chance_that_a_try_fails(options.highest_loss()).powf(f64::from(tries + 1));
    (options.timeout_in_cycles() + round_trip).min(TOLERATED_SKIPS / chance_of_giving_up)
}

impl Echo {
    fn enter(&self, wave: Serial, parent: Option<usize>, state: &mut State, node: &mut Node<'_, Self>) {
        // The node counts itself as awaited until it has explored its links, so that a leaf is done at once.
        (state.wave, state.sum, state.awaited) = (wave, 1, 1);
        let now = node.now();
        for index in 0..node.links().len() {
            let link = &mut node.links_mut()[index];
            link.is_parent = parent == Some(index);
            link.counter = (!link.is_parent && link.skipped_until <= now).then_some(0);
            if link.counter.is_some() {
                state.awaited += 1;
                say(Word::Explore, state, node, index);
            }
        }
        node.set_timer(self.patience, wave.to_bits());
        end_wait(state, node);
    }
}

impl Protocol for Echo {
    const NAME: &'static str = "echo";
    type State = State;
    type Link = Link;
    type Message = Message;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        let failure = chance_that_a_try_fails(options.loss());
        let enough = (1..100).find(|&tries| failure.powi(tries) <= 1e-4).unwrap_or(100);
        let tries = options.whole("tries", enough as u32, 1..=1000)?;
        let round_trip = (2.5e9 * options.longest_delay_in_cycles()).round() / 1e9;
        let patience = options.number("patience", default_patience(options, round_trip), LEAST_PATIENCE..=1e10)?;
        let wave = 2.0 * options.depth() * options.delay_in_cycles() + f64::from(tries + 1) * patience;
        Ok(Self {
            tries: tries as i16,
            patience,
            skip_cycles: skip_cycles(options, tries, round_trip),
            round_trip,
            carries_count: options.read_at() == ReadAt::Everywhere,
            cycles_to_settle: 3.0 * (1.0 + wave),
        })
    }

    fn start(&self, node: &mut Node<'_, Self>) -> State {
        State { is_root: node.is_root(), wave: Serial::at_start(node), ..State::default() }
    }

    fn cycle(&self, state: &mut State, node: &mut Node<'_, Self>) {
        if state.is_root && state.awaited == 0 {
            self.enter(state.wave.next(), None, state, node);
        }
    }

    #[inline]
    fn receive(&self, state: &mut State, node: &mut Node<'_, Self>, index: usize, message: &Message) {
        let link = &mut node.links_mut()[index];
        link.skipped_until = 0.0;
        if message.wave > state.wave {
            node.set_count(message.count.into());
            return self.enter(message.wave, Some(index), state, node);
        } else if message.wave < state.wave {
            return;
        } else if message.word == Word::Busy {
            link.counter = link.counter.map(|_| -self.tries);
            return;
        }
        let is_parent = link.is_parent;
        if link.counter.take().is_some() {
            state.sum += if let Word::Report(sum) = message.word { sum } else { 0 };
            end_wait(state, node);
        }
        match (message.word, is_parent, state.awaited) {
            (Word::Remind, true, 0) => say(Word::Report(state.sum), state, node, index),
            (Word::Remind, true, _) => say(Word::Busy, state, node, index),
            (Word::Remind, false, _) => say(Word::Explore, state, node, index),
            _ => {}
        }
    }

    fn timer(&self, state: &mut State, node: &mut Node<'_, Self>, wave: u64) {
        if wave != state.wave.to_bits() || state.awaited == 0 {
            return;
        }
        let now = node.now();
        for index in 0..node.links().len() {
            let link = &mut node.links_mut()[index];
            let Some(counter) = link.counter else { continue };
            if counter == self.tries {
                (link.counter, link.skipped_until) = (None, now + self.skip_cycles);
                node.note("gives up on a link");
                end_wait(state, node);
            } else {
                link.counter = Some(counter + 1);
                if counter >= 0 {
                    say(Word::Remind, state, node, index);
                }
            }
        }
        node.set_timer(self.patience, wave);
    }

    fn link_down(&self, state: &mut State, node: &mut Node<'_, Self>, link: Link) {
        if link.counter.is_some() {
            end_wait(state, node);
        }
    }

    fn bytes(&self, message: &Message) -> usize {
        Serial::BYTES + 4 * usize::from(matches!(message.word, Word::Report(_))) + 4 * usize::from(self.carries_count)
    }

    fn is_idle(&self, state: &State) -> bool {
        !state.is_root
    }

    fn cycles_to_settle(&self) -> Option<f64> {
        Some(self.cycles_to_settle)
    }

    /// A plan names the patience, since whoever deploys it must set one.
    fn advice(&self, _: Option<f64>) -> Option<String> {
        Some(format!("patience={:.1e}", self.round_trip.max(1e-6)))
    }

    fn parent(&self, _: &State, links: &[Link]) -> Option<usize> {
        parent(links)
    }

    fn describe(&self, State { wave, sum, awaited, .. }: &State, _: &[Link]) -> String {
        format!("wave {wave}, sum {sum}, {}", if *awaited == 0 { "done" } else { "waiting" })
    }

    fn describe_message(&self, Message { wave, word, .. }: &Message) -> String {
        format!("wave {wave}, {word:?}").to_lowercase()
    }
}
