//! Compares the kernel, event for event, with a plain simulator that has the same random numbers and arithmetic.

mod node;
mod numbers;
mod protocols;
mod simulator;

use super::*;
use crate::engine::device::checks::outcomes;
use crate::engine::messages::gpu::feed::Feeder;
use crate::engine::messages::gpu::layout::{NEW_STATE, RawEvent};
use node::Protocol;
use protocols::{Flooding, FlowUpdating, Gap, PushSum};
use simulator::Twin;

/// Each node's events keep their order. The twin has no `place_in_tree`.
fn by_slot(mut events: Vec<RawEvent>) -> Vec<RawEvent> {
    events.sort_by_key(|event| event.slot);
    let without_tree =
        |event: RawEvent| if event.kind == NEW_STATE { RawEvent { other: 0, aggregate: 0, ..event } } else { event };
    events.into_iter().map(without_tree).collect()
}

fn of_twin(protocol: impl Protocol, job: Job<'_>) -> Vec<RawEvent> {
    let model = model();
    let (setup, task) =
        (model.setup(job.network, job.point).unwrap(), model.reserve(&job, &mut BufferSizes::default()));
    let (mut feeder, _) = Feeder::new(job, setup.messaging, task.unwrap(), setup.protocol.epoch);
    let (mut twin, mut words) = (Twin::new(protocol, setup.messaging.is_read_everywhere()), Vec::new());
    while let Some(segment) = feeder.next(&mut words, Vec::new()) {
        twin.run_segment(segment.task, &words);
    }
    by_slot(twin.log)
}

fn of_kernel(gpu: &Gpu, lanes: u32, job: Job<'_>) -> Vec<RawEvent> {
    let mut model = model();
    model.log_events(0.0..=f64::INFINITY);
    outcomes(gpu, &THREADS, &model, KernelVariant { kind: model.kind(&job), lanes, hubs: false }, &[job]).unwrap();
    by_slot(model.event_log.unwrap().take_ended().into_iter().flat_map(|logged| logged.events).collect())
}

/// Runs the protocol `name` under the `conditions`, at delays of none, a tenth of a cycle and over two cycles, on random
/// churn, after shocks, and on a trace whose events coincide.
fn assert_same<P: Protocol>(name: &str, twin: impl Fn() -> P, conditions: Messaging, lanes: u32) {
    let Some(gpu) = &*GPU else { return };
    let trace = traced(None, 300, 3);
    let last_shock = if conditions.outages.is_none() { Shock::Fail(0.5) } else { Shock::Restart { length: 0.1 } };
    for (network, shock, delay) in [
        (&Network::PAPER, Shock::Join(1.0), 0.0),
        (&Network::PAPER, Shock::Join(1.0), 0.005),
        (&Network::PAPER, last_shock, 0.12),
        (&trace, Shock::None, 0.0),
        (&trace, Shock::None, 0.05),
    ] {
        let point = Point { shock, ..brief(50, 4.0, 20.0, 1.0, running(name, Messaging { delay, ..conditions })) };
        let job = Job::new(network, &point, 1, 0);
        let (found, expected) = (of_kernel(gpu, lanes, job), of_twin(twin(), job));
        let same = found.iter().zip(&expected).take_while(|(found, expected)| found == expected).count();
        let around = |events: &[RawEvent]| events[same.saturating_sub(2)..(same + 2).min(events.len())].to_vec();
        assert!(found == expected, "{point}, event {same}:\n{:?}\n{:?}", around(&found), around(&expected));
        assert!(found.len() > 1000, "{point}");
    }
}

const LOSSY: Messaging = Messaging { loss: 0.1, timeout: 0.1, ..PLAIN };
const OUTAGES: Outages = Outages::new(0.1, 0.15);

#[test]
fn gap_has_the_events_of_its_twin() {
    assert_same(
        "gap:refresh=4",
        || Gap { refresh: 4, carries_count: true },
        Messaging { outages: OUTAGES, ..ROUGH },
        8,
    );
}

#[test]
fn push_sum_has_the_events_of_its_twin() {
    assert_same("push-sum:epoch=4", || PushSum { epoch: 4 }, Messaging { outages: OUTAGES, ..LOSSY }, 64);
}

#[test]
fn flow_updating_has_the_events_of_its_twin() {
    assert_same("flow-updating", || FlowUpdating, Messaging { read_at: ReadAt::Root, ..ROUGH }, 8);
}

#[test]
fn extrema_has_the_events_of_its_twin() {
    let twin = || Flooding { is_sketch: false, size: 7, epoch: 4, refresh: 2 };
    assert_same("extrema:k=7:epoch=4:refresh=2", twin, Messaging { read_at: ReadAt::Everywhere, ..LOSSY }, 8);
}

#[test]
fn sketch_has_the_events_of_its_twin() {
    assert_same("sketch:m=16:epoch=4", || Flooding { is_sketch: true, size: 16, epoch: 4, refresh: 0 }, PLAIN, 8);
}
