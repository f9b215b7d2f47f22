//! A protocol of your own, with the whole command around it:
//!
//!     cargo run --release --example soft_minima -- run --protocol gap,soft-minima --clock periodic --ratio 100
//!
//! The least of N exponential numbers has median ln 2 / N. Each node draws a few and passes on the
//! least that it knows. Only its owner keeps a number young, so those of failed nodes age and are dropped.

use churnsim::{Command, Error, Node, Options, Protocol};

const NUMBERS: usize = 32;

/// Numbers, each with the cycles since its owner sent it.
type Minima = [(f32, u32); NUMBERS];

pub struct SoftMinima {
    oldest: u32,
}

pub struct State {
    own: Minima,
    least: Minima,
}

impl Protocol for SoftMinima {
    const NAME: &'static str = "soft-minima";
    type State = State;
    type Link = ();
    type Message = Minima;

    fn configure(options: &mut Options) -> Result<Self, Error> {
        let crossing = (3.0 * options.depth()).ceil() as u32;
        Ok(Self { oldest: options.whole("oldest", crossing, 1..=1_000_000)? })
    }

    fn start(&self, node: &mut Node<'_, Self>) -> State {
        let own = std::array::from_fn(|_| (node.random_exponential() as f32, 0));
        State { own, least: own }
    }

    fn cycle(&self, state: &mut State, node: &mut Node<'_, Self>) {
        for (least, own) in state.least.iter_mut().zip(state.own) {
            least.1 += 1;
            if least.1 > self.oldest || own.0 <= least.0 {
                *least = own;
            }
        }
        if node.is_root() {
            // A number that was just dropped is far too large for a moment. The median does not mind.
            let mut numbers = state.least.map(|least| least.0);
            numbers.sort_by(f32::total_cmp);
            node.set_count(std::f64::consts::LN_2 / f64::from(numbers[NUMBERS / 2]));
        }
        node.broadcast(&state.least);
    }

    fn receive(&self, state: &mut State, _: &mut Node<'_, Self>, _link: usize, theirs: &Minima) {
        for (least, &theirs) in state.least.iter_mut().zip(theirs) {
            // A smaller number, or the same one younger.
            if theirs < *least {
                *least = theirs;
            }
        }
    }

    fn cycles_to_settle(&self) -> Option<f64> {
        Some(2.0 * f64::from(self.oldest))
    }
}

fn main() -> std::process::ExitCode {
    Command::new().register::<SoftMinima>().main()
}
