//! The protocols that a study can name. Each is compiled into both engines when it is registered.

use super::clocks::{PoissonClocks, Wheel};
use super::cpu::Cpu;
use super::driver;
use super::reference::Reference;
use crate::engine::Observer;
use crate::error::{Result, refuse};
use crate::protocol::outbox::{Address, Letter};
use crate::protocol::{Extrema, FlowUpdating, Gap, Options, Protocol, PushSum};
use crate::scenario::{Clock, Engine, Job, Label, Messaging, Network, Point};
use crate::statistics::Tally;

/// What a protocol, with its options, asks of a run.
#[derive(Debug, Clone, Copy)]
pub struct Needs {
    /// With the options resolved.
    pub messaging: Messaging,
    pub epoch: Option<u32>,
    pub cycles_to_settle: Option<f64>,
    /// About the bytes of a node, of one end of a link, and of a message in flight.
    pub node_bytes: usize,
    pub link_bytes: usize,
    pub letter_bytes: usize,
    /// What a message owns beyond that.
    pub buffer_bytes: usize,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    name: &'static str,
    needs: fn(&Network, &Point, Messaging) -> Result<Needs>,
    simulate: fn(Engine, &Job<'_>, Messaging, &dyn Observer) -> Result<Tally>,
}

#[derive(Debug, Clone)]
pub struct Registry(Vec<Entry>);

fn configure<P: Protocol>(network: &Network, point: &Point, messaging: Messaging) -> Result<(P, String)> {
    let text = messaging.protocol.0.split_once(':').map_or("", |(_, options)| options);
    let mut options =
        Options::new(P::NAME, text, point, network.on_average(messaging), network.depth(point.nodes, point.degree))?;
    Ok((P::configure(&mut options)?, options.finish()?))
}

fn needs<P: Protocol>(network: &Network, point: &Point, messaging: Messaging) -> Result<Needs> {
    let (protocol, options) = configure::<P>(network, point, messaging)?;
    // A protocol whose messages own a buffer is taken to keep one at each node too.
    let buffer_bytes =
        if std::mem::needs_drop::<P::Message>() { protocol.bytes(&P::Message::default()) + 16 } else { 0 };
    Ok(Needs {
        messaging: Messaging { options: Label::new(&options), version: P::VERSION, ..messaging },
        epoch: protocol.epoch(),
        cycles_to_settle: protocol.cycles_to_settle(),
        node_bytes: size_of::<Option<P::State>>() + buffer_bytes,
        link_bytes: size_of::<P::Link>() + size_of::<Address>(),
        letter_bytes: size_of::<Letter<P::Message>>(),
        buffer_bytes,
    })
}

fn simulate<P: Protocol>(
    engine: Engine,
    job: &Job<'_>,
    messaging: Messaging,
    observer: &dyn Observer,
) -> Result<Tally> {
    let (protocol, _) = configure::<P>(job.network, job.point, messaging)?;
    match (engine, messaging.clock) {
        (Engine::Reference, _) => driver::simulate(Reference::new(&protocol, job, messaging), job, messaging, observer),
        (_, Clock::Poisson) => {
            driver::simulate(Cpu::<P, PoissonClocks>::new(&protocol, job, messaging), job, messaging, observer)
        }
        (_, Clock::Periodic) => {
            driver::simulate(Cpu::<P, Wheel>::new(&protocol, job, messaging), job, messaging, observer)
        }
    }
}

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self(Vec::new());
        registry.add::<Gap>();
        registry.add::<PushSum>();
        registry.add::<Extrema>();
        registry.add::<FlowUpdating>();
        registry
    }
}

impl Registry {
    pub fn add<P: Protocol>(&mut self) {
        self.0.push(Entry { name: P::NAME, needs: needs::<P>, simulate: simulate::<P> });
    }

    fn find(&self, name: &str) -> Result<Entry> {
        let is_plain = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == '-';
        if let Some(odd) = self.0.iter().find(|entry| entry.name.is_empty() || !entry.name.chars().all(is_plain)) {
            refuse!(
                "a protocol is registered as {:?}: use lower-case letters, digits and dashes in its NAME",
                odd.name
            );
        }
        match self.0.iter().filter(|entry| entry.name == name).collect::<Vec<&Entry>>()[..] {
            [&entry] => Ok(entry),
            [] => {
                let names: Vec<&str> = self.0.iter().map(|entry| entry.name).collect();
                refuse!("unknown protocol {name:?}: use {}, or register your own", names.join(", "))
            }
            _ => {
                refuse!("two protocols are registered as {name:?}: give yours a NAME of its own, and register it once")
            }
        }
    }

    /// Checks a protocol's name and options at `point`.
    pub fn needs(&self, network: &Network, point: &Point, messaging: Messaging) -> Result<Needs> {
        (self.find(messaging.name())?.needs)(network, point, messaging)
    }

    pub fn simulate(
        &self,
        engine: Engine,
        job: &Job<'_>,
        messaging: Messaging,
        observer: &dyn Observer,
    ) -> Result<Tally> {
        (self.find(messaging.name())?.simulate)(engine, job, messaging, observer)
    }
}
