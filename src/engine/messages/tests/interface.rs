//! What a protocol is given: ids, the time, timers and measures.

use super::super::inspect::{Callback, CurrentCallback};
use super::conditions::under;
use super::*;
use crate::protocol::{OwnMeasure, ROOT};

fn runner_with<P: Protocol>(engine: Engine) -> Runner {
    let mut registry = Registry::default();
    registry.add::<P>();
    Runner::MessagesCpu { engine, threads: 2, registry }
}

/// Sends its id on each link, where it must be the one that the link came up with.
struct Greeter;

impl Protocol for Greeter {
    const NAME: &'static str = "greeter";
    const MEASURES: &'static [OwnMeasure] = &[OwnMeasure::mean("id"), OwnMeasure::rate("joins")];
    type State = ();
    type Link = u64;
    type Message = u64;

    fn configure(_: &mut Options) -> crate::error::Result<Self> {
        Ok(Self)
    }

    fn start(&self, node: &mut Node<'_, Self>) {
        node.record("id", -(node.id() as f64));
        node.record("joins", 1.0);
    }

    fn new_link(&self, neighbour: u64) -> u64 {
        neighbour
    }

    fn cycle(&self, (): &mut (), node: &mut Node<'_, Self>) {
        node.broadcast(&node.id());
    }

    fn receive(&self, (): &mut (), node: &mut Node<'_, Self>, link: usize, &id: &u64) {
        assert!(id == node.links()[link] && id != node.id());
    }
}

#[test]
fn a_link_knows_its_neighbours_id_and_a_node_that_comes_back_has_its_own_again() {
    for (engine, (name, network, point)) in
        ENGINES.into_iter().flat_map(|engine| every_model(20.0).into_iter().map(move |case| (engine, case)))
    {
        // Links come up again long after their far ends have failed.
        let point = under(point, "greeter", Poisson, [0.4, 0.4, 0.05, 0.05, 0.1]);
        let found = summary(&runner_with::<Greeter>(engine), &network, &point, 1, 16);
        let comes_back = network.digest().is_some();
        assert_eq!(found.own("id").unwrap().value() > -62.0, comes_back, "{name} on {engine}");
        if name == "paper" {
            // The root never joins.
            let joins = found.own("joins").unwrap();
            assert!(distance(joins, (60.0 / 61.0, 0.0)) < TOLERANCE && distance(joins, (2.0, 0.0)) > TOLERANCE);
        }
    }
}

/// Keeps timers of many lengths running, whose tags say whose they are and when they are due.
struct Sleeper {
    is_restless: bool,
}

impl Sleeper {
    fn doze(&self, node: &mut Node<'_, Self>) {
        let wait = if self.is_restless { 0.0 } else { [0.0, 1.0, 3.0 * node.random()][node.random_below(3)] };
        node.set_timer(wait, node.id() << 32 | u64::from(((node.now() + wait) as f32).to_bits()));
    }
}

impl Protocol for Sleeper {
    const NAME: &'static str = "sleeper";
    const MEASURES: &'static [OwnMeasure] = &[OwnMeasure::rate("fired")];
    type State = ();
    type Link = ();
    type Message = ();

    fn configure(options: &mut Options) -> crate::error::Result<Self> {
        Ok(Self { is_restless: options.switch("restless", false)? })
    }

    fn start(&self, node: &mut Node<'_, Self>) {
        self.doze(node);
    }

    fn timer(&self, (): &mut (), node: &mut Node<'_, Self>, tag: u64) {
        assert!(tag >> 32 == node.id() && (f64::from(f32::from_bits(tag as u32)) - node.now()).abs() < 1e-4);
        node.record("fired", 1.0);
        self.doze(node);
    }

    fn cycle(&self, (): &mut (), _: &mut Node<'_, Self>) {}

    fn receive(&self, (): &mut (), _: &mut Node<'_, Self>, _: usize, (): &()) {}

    fn is_idle(&self, (): &()) -> bool {
        true
    }
}

#[test]
fn timers_fire_on_time_for_the_node_that_set_them_and_cannot_spin() {
    for engine in ENGINES {
        let (runner, point) = (runner_with::<Sleeper>(engine), Point::sampled(50, 4.0, 100.0, 2, 2.0, 1.0));
        let fired = summary(&runner, &Network::PAPER, &with(point, "sleeper", Periodic, FLAWLESS), 1, 16).own("fired");
        // The waits have a mean of 5/6 and a second moment of 4/3, so a life has 1/25 fewer than its length says.
        let expected = 120.0 - 0.04;
        assert!(distance(fired.unwrap(), (expected, 0.0)) < TOLERANCE, "{engine}: {fired:?}");
        assert!(distance(fired.unwrap(), (0.98 * expected, 0.0)) > TOLERANCE);
        let restless = with(point, "sleeper:restless", Periodic, FLAWLESS);
        let error = try_tallies(&runner, &jobs(&Network::PAPER, &restless, 1, 1)).unwrap_err();
        assert!(error.to_string().contains("out of hand"), "{error}");
    }
}

#[test]
fn a_callback_that_does_not_return_is_named() {
    let (current_callback, (tell, told)) = (CurrentCallback::default(), std::sync::mpsc::channel());
    let named = current_callback.watch_for_hang(
        move |callback, passed| tell.send(format!("{callback} after {passed}")).unwrap(),
        || {
            current_callback.clear(2.5);
            current_callback.set(ROOT, Callback::Receive);
            told.recv().unwrap()
        },
    );
    assert_eq!(named, "receive after 2.5");
}
