//! A protocol of your own, with the whole command around it:
//!
//!     cargo run --release --example convergecast -- run --protocol gap,convergecast --clock periodic --delay 0.0001
//!
//! After TAG, by Madden, Franklin, Hellerstein and Hong. The root floods a query, and whoever brings it first is a
//! node's parent. Each level has its turn to report, the deepest first. Nobody waits for anybody, so it needs no
//! failure detector.

use churnsim::{Command, Error, Node, Options, OwnMeasure, Protocol};

pub struct Convergecast {
    levels: u32,
    /// The cycles between the turns of two levels.
    turn: f64,
    copies: u32,
}

#[derive(Debug, Default)]
pub struct State {
    round: u64,
    level: u32,
    sum: u32,
    is_collecting: bool,
}

#[derive(Default)]
pub struct Link {
    is_parent: bool,
    has_reported: bool,
}

#[derive(Clone, Debug)]
pub enum Message {
    /// It carries the last count down to every node.
    Query {
        round: u64,
        level: u32,
        count: u32,
    },
    Report {
        round: u64,
        sum: u32,
    },
}

impl Default for Message {
    fn default() -> Self {
        Self::Report { round: 0, sum: 0 }
    }
}

impl Convergecast {
    fn enter(&self, round: u64, level: u32, parent: Option<usize>, state: &mut State, node: &mut Node<'_, Self>) {
        *state = State { round, level, sum: 1, is_collecting: true };
        for link in 0..node.links().len() {
            node.links_mut()[link] = Link { is_parent: parent == Some(link), has_reported: false };
            if parent != Some(link) {
                node.send(link, Message::Query { round, level, count: node.count() as u32 });
            }
        }
        node.set_timer(f64::from(self.levels.saturating_sub(level)) * self.turn, round);
    }
}

impl Protocol for Convergecast {
    const NAME: &'static str = "convergecast";
    const MEASURES: &'static [OwnMeasure] = &[OwnMeasure::rate("late"), OwnMeasure::mean("level")];
    type State = State;
    type Link = Link;
    type Message = Message;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        let enough_copies = (1..20).find(|&copies| options.loss().powi(copies) <= 1e-3).unwrap_or(20);
        Ok(Self {
            levels: options.whole("levels", 2 * options.depth() as u32 + 2, 1..=1_000_000)?,
            turn: options.number("turn", (2.5 * options.longest_delay_in_cycles()).max(0.001), 1e-6..=1e10)?,
            copies: options.whole("copies", enough_copies as u32, 1..=100)?,
        })
    }

    fn start(&self, _: &mut Node<'_, Self>) -> State {
        State::default()
    }

    fn cycle(&self, state: &mut State, node: &mut Node<'_, Self>) {
        if node.is_root() && !state.is_collecting {
            self.enter(state.round + 1, 0, None, state, node);
        }
    }

    fn receive(&self, state: &mut State, node: &mut Node<'_, Self>, link: usize, message: &Message) {
        match *message {
            Message::Query { round, level, count } if round > state.round => {
                node.set_count(count.into());
                node.record("level", f64::from(level + 1));
                self.enter(round, level + 1, Some(link), state, node);
            }
            Message::Report { round, sum } if round == state.round && !node.links()[link].has_reported => {
                node.links_mut()[link].has_reported = true;
                if state.is_collecting {
                    state.sum += sum;
                } else {
                    node.record("late", sum.into());
                    node.note(format_args!("a report of {sum} came too late, at level {}", state.level));
                }
            }
            _ => {}
        }
    }

    /// The node's turn has come.
    fn timer(&self, state: &mut State, node: &mut Node<'_, Self>, round: u64) {
        if round == state.round {
            state.is_collecting = false;
            match self.parent(state, node.links()) {
                Some(link) => (0..self.copies).for_each(|_| node.send(link, Message::Report { round, sum: state.sum })),
                None if node.is_root() => node.set_count(state.sum.into()),
                None => {}
            }
        }
    }

    fn bytes(&self, _: &Message) -> usize {
        12
    }

    fn parent(&self, _: &State, links: &[Link]) -> Option<usize> {
        links.iter().position(|link| link.is_parent)
    }

    fn describe(&self, state: &State, _: &[Link]) -> String {
        format!("{state:?}")
    }

    fn describe_message(&self, message: &Message) -> String {
        format!("{message:?}")
    }
}

fn main() -> std::process::ExitCode {
    Command::new().register::<Convergecast>().main()
}
