//! Echo waves, after Chang and Segall, with retries. The root floods a wave, and each node reports the sum of the nodes
//! that joined the wave through it. It counts a node once in each wave, and needs no quick failure detector.

use super::retries::{Retries, chance_that_a_try_fails};
use super::serial::Serial;
use super::{Error, Node, Options, Protocol, ReadAt};

/// The share of waves in which a live link may be skipped, because all tries on it were lost.
const TOLERATED_SKIPS: f64 = 1e-3;

pub struct Echo {
    retries: Retries,
    /// For how many cycles a link is skipped after the node has given up on it.
    skip_cycles: f64,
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

/// The cycles for which a silent link is skipped. A link that outlasts the detector's timeout leads to a live node, so
/// it is tried again then. If the timeout is long, and loss makes a node give up often, it is tried sooner.
fn skip_cycles(options: &Options, Retries { tries, round_trip, .. }: Retries) -> f64 {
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
        node.set_timer(self.retries.patience, wave.to_bits());
        end_wait(state, node);
    }
}

impl Protocol for Echo {
    const NAME: &'static str = "echo";
    type State = State;
    type Link = Link;
    type Message = Message;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        let retries @ Retries { tries, patience, .. } = Retries::configure(options)?;
        let wave = 2.0 * options.depth() * options.delay_in_cycles() + f64::from(tries + 1) * patience;
        Ok(Self {
            retries,
            skip_cycles: skip_cycles(options, retries),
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
            link.counter = link.counter.map(|_| -(self.retries.tries as i16));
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
            if counter == self.retries.tries as i16 {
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
        node.set_timer(self.retries.patience, wave);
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

    fn advice(&self, _: Option<f64>) -> Option<String> {
        Some(self.retries.advice())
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
