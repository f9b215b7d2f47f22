//! What happens in one replica, event by event, for those who look inside it.

use std::ops::RangeInclusive;

/// `docs/looking-inside.md` says what each kind fills in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Join,
    Fail,
    LinkUp,
    LinkDown,
    Cycle,
    Timer,
    Send,
    Loss,
    Discard,
    Deliver,
    State,
    Count,
    Note,
    Panic,
}

/// Nodes are named by their ids.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Happening<'a> {
    pub time: f64,
    pub kind: Kind,
    pub node: u64,
    pub other: Option<u64>,
    /// Messages are numbered as they are sent, and the numbers wrap round.
    pub message: Option<u32>,
    pub value: Option<f64>,
    /// It may be infinite.
    pub level: Option<f64>,
    pub text: &'a str,
}

impl Happening<'_> {
    pub fn new(time: f64, kind: Kind, node: u64) -> Self {
        Self { time, kind, node, ..Self::default() }
    }
}

pub trait Diary: Sync {
    /// The times that it wants. It is first told how things stand, as though all had just joined.
    fn stretch(&self) -> RangeInclusive<f64>;
    fn write(&self, happening: Happening<'_>);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Observer, Runner, messages::Registry};
    use crate::scenario::{Clock, Engine, Job, Label, Messaging, Point, ReadAt, Shock};
    use crate::statistics::Tally;
    use crate::testing::{every_model, jobs, tallies};
    use std::sync::Mutex;

    /// Keeps the size and the root's count at the end, and the tally.
    struct Reader(f64, Mutex<(i64, Option<u64>, f64, Tally)>);

    impl Diary for Reader {
        fn stretch(&self) -> RangeInclusive<f64> {
            self.0..=f64::INFINITY
        }

        fn write(&self, Happening { time, kind, node, value, .. }: Happening<'_>) {
            let (size, root, count, _) = &mut *self.1.lock().unwrap();
            *size += i64::from(kind == Kind::Join) - i64::from(kind == Kind::Fail);
            *count = value.filter(|_| kind == Kind::Count && node == *root.get_or_insert(node)).unwrap_or(*count);
            assert!(time >= self.0);
        }
    }

    impl Observer for Reader {
        fn finished(&self, _: &Job<'_>, tally: Tally) -> crate::error::Result<()> {
            self.1.lock().unwrap().3 = tally;
            Ok(())
        }

        fn diary(&self) -> Option<&dyn Diary> {
            Some(self)
        }
    }

    #[test]
    fn looking_inside_changes_nothing_and_ends_where_the_replica_does() {
        let of_messages = |engine| Runner::Messages { engine, threads: 1, registry: Registry::default() };
        let variant = |protocol, clock, heartbeat, jitter, read_at| {
            let plain = Messaging { protocol: Label(protocol), clock, read_at, ..Messaging::default() };
            Some(Messaging { loss: 0.1, delay: 0.004, timeout: 0.04, heartbeat, jitter, ..plain })
        };
        let variants = [
            variant("gap", Clock::Poisson, 0.02, 0.0, ReadAt::Everywhere),
            variant("echo", Clock::Periodic, 0.0, 0.003, ReadAt::Root),
            variant("extrema:k=4", Clock::Periodic, 0.0, 0.0, ReadAt::Root),
        ];
        let mut cases = vec![(Runner::Cpu { threads: 1 }, None), (Runner::Reference { threads: 1 }, None)];
        cases.extend(
            [Engine::Cpu, Engine::Reference]
                .into_iter()
                .flat_map(|engine| variants.map(|own| (of_messages(engine), own))),
        );
        for ((name, network, point), from) in every_model(10.0).into_iter().zip([0.0, 1.3, 2.0].into_iter().cycle()) {
            for (runner, messaging) in &cases {
                let shock = if network.trace().is_some() { Shock::None } else { Shock::Fail(0.3) };
                let point = Point { messaging: *messaging, shock, samples: 1, ..point };
                let (jobs, reader) = (jobs(&network, &point, 1, 1), Reader(from, Mutex::default()));
                runner.run(&jobs, &reader).unwrap();
                let (size, _, count, tally) = reader.1.into_inner().unwrap();
                assert_eq!(tally, tallies(runner, &jobs)[0], "{name}, {point}");
                assert_eq!((size as u64, count.round() as u64), (tally.size, tally.estimate), "{name}, {point}");
            }
        }
    }
}
