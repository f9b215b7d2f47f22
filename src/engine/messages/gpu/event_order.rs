//! Puts the events of a segment into an order that does not depend on the device, and in which each follows its causes.

use super::cut_lists::Switch;
use super::event_log::LoggedSegment;
use super::layout::*;
use super::ticks::Ticks;
use std::collections::HashMap;

/// The events of one tick come in these groups.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Failures,
    Joins,
    Cuts,
    Others,
    Deliveries,
}

pub enum Event<'a> {
    OfNode(&'a RawEvent),
    OfLink(Switch),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    tick: u64,
    group: Group,
}

/// Returns the events with their ticks. `join_rank_of` says how many nodes have joined before the one in a slot.
pub fn in_order<'a>(
    logged: &'a LoggedSegment,
    ticks: Ticks,
    join_rank_of: impl Fn(u32) -> u64,
) -> Vec<(u64, Event<'a>)> {
    let mut moments = Vec::with_capacity(logged.events.len());
    let mut groups: HashMap<u32, Group> = HashMap::new();
    for event in &logged.events {
        // What a callback does belongs to the group of the callback.
        let present = groups.entry(event.slot).or_insert(Group::Others);
        *present = match event.kind {
            FAILED => Group::Failures,
            IN_RECEIVE => Group::Deliveries,
            IN_START => Group::Joins,
            NEW_STATE | SENT | LOST => Group::Others.max(*present),
            _ => Group::Others,
        };
        moments.push(Moment { tick: logged.segment.tick_of(event.tick, ticks), group: *present });
    }
    // A node's events keep their order, so one comes no later than its successor. A first cycle, for example, follows
    // the deliveries of its own tick.
    let mut successors: HashMap<u32, Moment> = HashMap::new();
    for (event, moment) in logged.events.iter().zip(&mut moments).rev() {
        *moment = successors.get(&event.slot).map_or(*moment, |&successor| successor.min(*moment));
        successors.insert(event.slot, *moment);
    }
    let of_nodes = logged
        .events
        .iter()
        .zip(moments)
        .map(|(event, moment)| (moment, join_rank_of(event.slot), Event::OfNode(event)));
    let of_link = |&switch: &Switch| (Moment { tick: switch.tick, group: Group::Cuts }, 0, Event::OfLink(switch));
    let mut all: Vec<(Moment, u64, Event<'_>)> = of_nodes.chain(logged.segment.switches.iter().map(of_link)).collect();
    all.sort_by_key(|&(moment, age, _)| (moment, age));
    all.into_iter().map(|(moment, _, event)| (moment.tick, event)).collect()
}
