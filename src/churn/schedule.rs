//! When each member of a network comes and goes. A *member* is a vertex of a topology, a name in a trace, or an index
//! that successive arrivals reuse. It is a new node each time that it comes.

use super::arrival_rate::ArrivalRate;
use super::founders::{self, Founder};
use crate::random::Rng;
use crate::scenario::{Lifetimes, Network, Point, Trace, TraceEvent, Turnover};
use rand::RngExt;
use rand_distr::Exp1;
use std::{cmp::Reverse, collections::BinaryHeap};

pub type Member = u32;

/// The next change of each member, earliest first.
#[derive(Default)]
pub struct ChangeQueue(BinaryHeap<Reverse<(u64, Member)>>);

impl ChangeQueue {
    fn add(&mut self, time: f64, member: Member) {
        // Times are not negative, so their bits sort as they do.
        self.0.push(Reverse((time.to_bits(), member)));
    }

    fn next_time(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |&Reverse((time_bits, _))| f64::from_bits(time_bits))
    }

    fn take(&mut self) -> Member {
        let Reverse((_, member)) = self.0.pop().expect("an event is due");
        member
    }
}

pub enum Schedule<'a> {
    /// Nodes arrive in a Poisson stream. After a shock, `shock_joiners` more join at `next_join`.
    Arrivals {
        lifetimes: Lifetimes,
        rate: ArrivalRate,
        next_join: f64,
        shock_joiners: usize,
        failures: ChangeQueue,
        vacant: Vec<Member>,
    },
    OnOff {
        lifetimes: Lifetimes,
        mean_downtime: f64,
        changes: ChangeQueue,
    },
    Trace(&'a [TraceEvent]),
}

/// Who is there at time 0.
pub struct Beginning {
    /// The root comes first, and then the others from oldest to youngest.
    pub present: Vec<Member>,
    /// In a stream of arrivals, these are the members after the root.
    pub founders: Option<Vec<Founder>>,
}

impl<'a> Schedule<'a> {
    pub fn begin(network: &'a Network, point: &Point, rng: &mut Rng) -> (Self, Beginning) {
        match &network.turnover {
            &Turnover::Arrivals(lifetimes) => Self::arrivals(lifetimes, ArrivalRate::new(point, rng), rng),
            &Turnover::OnOff { lifetimes, availability } => {
                let topology = network.topology().expect("outages need a topology");
                let mean_downtime = (1.0 - availability) / availability;
                let mut present = vec![topology.root];
                let mut changes = ChangeQueue::default();
                for member in (0..topology.graph.vertices() as Member).filter(|&member| member != topology.root) {
                    if rng.random::<f64>() >= availability {
                        changes.add(mean_downtime * rng.sample::<f64, _>(Exp1), member);
                        continue;
                    }
                    present.push(member);
                    if availability < 1.0 {
                        changes.add(lifetimes.draw_stationary(rng).remaining, member);
                    }
                }
                (Self::OnOff { lifetimes, mean_downtime, changes }, Beginning { present, founders: None })
            }
            Turnover::Trace(trace) => {
                let Trace { events, present, .. } = trace.as_ref();
                (Self::Trace(events), Beginning { present: present.clone(), founders: None })
            }
        }
    }

    fn arrivals(lifetimes: Lifetimes, mut rate: ArrivalRate, rng: &mut Rng) -> (Self, Beginning) {
        let founders = founders::draw(lifetimes, rate, rng);
        let mut failures = ChangeQueue::default();
        for (member, founder) in (1..).zip(&founders) {
            failures.add(founder.remaining_lifetime, member);
        }
        let next_join = rate.next_arrival(0.0, rng);
        let beginning = Beginning { present: (0..=founders.len() as Member).collect(), founders: Some(founders) };
        (Self::Arrivals { lifetimes, rate, next_join, shock_joiners: 0, failures, vacant: Vec::new() }, beginning)
    }

    /// Applies a shock at `now`: each member that is present fails with `chance`, and `joiners` new ones come.
    pub fn apply_shock(
        &mut self,
        now: f64,
        chance: f64,
        joiners: usize,
        is_present: impl Fn(Member) -> bool,
        rng: &mut Rng,
    ) {
        // The wait for the next arrival has no memory, so it can begin anew after the shock's joiners.
        if let (Self::Arrivals { next_join, shock_joiners, .. }, 1..) = (&mut *self, joiners) {
            (*next_join, *shock_joiners) = (now, joiners - 1);
        }
        let (Self::Arrivals { failures: queue, .. } | Self::OnOff { changes: queue, .. }) = self else { return };
        for Reverse((time, member)) in std::mem::take(&mut queue.0).into_sorted_vec() {
            let is_hit = is_present(member) && rng.random::<f64>() < chance;
            queue.add(if is_hit { now } else { f64::from_bits(time) }, member);
        }
    }

    pub fn next_time(&self) -> f64 {
        match self {
            Self::Arrivals { next_join, failures, .. } => next_join.min(failures.next_time()),
            Self::OnOff { changes, .. } => changes.next_time(),
            Self::Trace(events) => events.first().map_or(f64::INFINITY, |event| event.time),
        }
    }

    /// Returns the member that comes or goes at [`Self::next_time`], and schedules its next change.
    pub fn take(&mut self, is_present: impl Fn(Member) -> bool, rng: &mut Rng) -> Member {
        let now = self.next_time();
        match self {
            Self::Arrivals { lifetimes, rate, next_join, shock_joiners, failures, vacant } if *next_join == now => {
                let member = vacant.pop().unwrap_or(failures.0.len() as Member + 1);
                failures.add(now + lifetimes.draw(rng), member);
                match shock_joiners.checked_sub(1) {
                    Some(left) => *shock_joiners = left,
                    None => *next_join = rate.next_arrival(now, rng),
                }
                member
            }
            Self::Arrivals { failures, vacant, .. } => {
                let member = failures.take();
                vacant.push(member);
                member
            }
            Self::OnOff { lifetimes, mean_downtime, changes } => {
                let member = changes.take();
                let stay =
                    if is_present(member) { *mean_downtime * rng.sample::<f64, _>(Exp1) } else { lifetimes.draw(rng) };
                changes.add(now + stay, member);
                member
            }
            Self::Trace(events) => events.split_off_first().expect("an event is due").member,
        }
    }
}
