//! Fetches what coming letters, cycles and churn will touch. Nothing here changes a result.
//!
//! One address lies behind another, so memory comes in stages: first a node, and once that is here, its links.

use super::{Cpu, Host};
use crate::churn::Event;
use crate::engine::messages::clocks::{Coming, STRIDE};
use crate::machine::cache::{Buffers, prefetch_item, prefetch_items};
use crate::machine::gather_on_huge_pages;
use crate::protocol::outbox::{Address, Parcel};
use crate::protocol::{NodeId, Protocol, ROOT};
use std::hint::select_unpredictable;
use std::ops::Range;

/// A smaller network stays in the cache, and looking ahead would only slow it down.
const FROM_NODES: usize = 6000;
/// So many letters ahead a receiver is fetched, and then its link, for a batch of letters at a time.
const FAR: usize = 80;
const NEAR: usize = 40;
const BATCH: usize = 16;
/// The engine looks for a flood this often at least.
const MOST_LETTERS_PER_LOOK: u64 = 256;
/// How many new links, or links that go down, lie between two stages.
const LINKS_PER_STAGE: usize = 12;

pub struct Ahead {
    pub is_on: bool,
    /// Until the next look.
    pub letters_left: u64,
    pub cycles_left: u64,
    coming: Coming,
    buffers: Buffers,
}

impl Ahead {
    pub fn new<P: Protocol>(protocol: &P, nodes: usize) -> Self {
        let is_on = nodes >= FROM_NODES;
        // A node's buffer is taken to be as large as a message's.
        let bytes = if std::mem::needs_drop::<P::Message>() { protocol.bytes(&P::Message::default()) } else { 0 };
        let cycles_left = if is_on { 1 } else { u64::MAX };
        Self { is_on, letters_left: 1, cycles_left, coming: [[ROOT; STRIDE]; 3], buffers: Buffers::of_size(bytes) }
    }
}

impl<P: Protocol> Cpu<'_, P> {
    #[inline(always)]
    fn host(&self, node: NodeId) -> &Host<P::State> {
        &self.hosts[node as usize]
    }

    /// Empty for a node that has yet to join.
    #[inline(always)]
    fn row_of(&self, node: NodeId) -> Range<usize> {
        self.hosts.get(node as usize).map_or(0..0, |host| host.row.range())
    }

    #[inline(always)]
    fn peers_of(&self, node: NodeId) -> &[Address] {
        &self.rows.peers[self.row_of(node)]
    }

    #[inline(always)]
    fn fetch_host(&self, node: NodeId) {
        prefetch_item(&self.hosts, node as usize);
    }

    #[inline(always)]
    fn fetch_row(&self, node: NodeId) {
        let row = self.row_of(node);
        prefetch_items(&self.rows.peers, row.start, row.len());
        prefetch_items(&self.rows.links, row.start, row.len());
    }

    #[inline(always)]
    fn fetch_place(&self, place: usize) {
        prefetch_item(&self.rows.peers, place);
        prefetch_item(&self.rows.links, place);
    }

    /// The buffers of the starting nodes are reused by those that follow them.
    pub(super) fn gather_buffers(&self) {
        if self.ahead.is_on {
            gather_on_huge_pages(self.hosts.iter().flat_map(|host| self.ahead.buffers.addresses(&host.state)));
        }
    }

    /// The second stage of a letter.
    #[inline(always)]
    fn fetch_delivery(&self, Parcel { to, message, .. }: &Parcel<P::Message>) {
        let host = self.host(to.node);
        let place = host.row.range().start + to.position as usize;
        prefetch_item(&self.rows.links, place);
        prefetch_item(&self.rows.peers, select_unpredictable(self.around.now > f64::from(host.settled), 0, place));
        self.ahead.buffers.prefetch(&host.state);
        self.ahead.buffers.prefetch(message);
    }

    /// The letters that have so many before them go through the first stage, and the second.
    #[inline(never)]
    fn fetch_letters(&self, far: Range<usize>, near: Range<usize>) {
        if let Some(post) = &self.post {
            post.parcels.coming(far).for_each(|parcel| self.fetch_host(parcel.to.node));
            post.parcels.coming(near).for_each(|parcel| self.fetch_delivery(parcel));
        } else {
            self.queue.coming(far).for_each(|parcel| self.fetch_host(parcel.to.node));
            self.queue.coming(near).for_each(|parcel| self.fetch_delivery(parcel));
        }
    }

    #[inline(always)]
    pub(super) fn foresee_letters(&mut self) {
        self.ahead.letters_left = if self.ahead.is_on { BATCH as u64 } else { MOST_LETTERS_PER_LOOK };
        if self.ahead.is_on {
            self.fetch_letters(FAR - BATCH..FAR, NEAR - BATCH..NEAR);
        }
    }

    /// The queue has been refilled. Without delay, these are all the letters that there are.
    #[inline(always)]
    pub(super) fn foresee_first_letters(&self) {
        if self.ahead.is_on {
            self.fetch_letters(0..FAR, 0..NEAR);
        }
    }

    #[inline(never)]
    pub(super) fn foresee_cycles(&mut self) {
        self.ahead.cycles_left = self.clocks.foresee(&mut self.ahead.coming) as u64;
        let [far, near, next] = self.ahead.coming;
        far.into_iter().for_each(|node| self.fetch_host(node));
        for node in near {
            self.fetch_row(node);
            self.ahead.buffers.prefetch(&self.host(node).state);
        }
        // Their letters will arrive too soon to be foreseen.
        if self.longest_flight == 0.0 {
            next.into_iter().for_each(|node| self.peers_of(node).iter().for_each(|peer| self.fetch_host(peer.node)));
        }
    }

    /// The `targets` get a new link in this order, and the first `count` of them now.
    #[inline(always)]
    pub(super) fn foresee_links(&self, targets: &[NodeId], count: usize) {
        let stage = |steps: usize| targets.iter().skip(steps * LINKS_PER_STAGE).take(count).copied();
        if self.ahead.is_on {
            stage(2).for_each(|node| self.fetch_host(node));
            stage(1).for_each(|node| self.fetch_place(self.row_of(node).end));
        }
    }

    /// `ends` gives those that go down in so many steps. The last link of the row takes the place of each, and its far end is told.
    #[inline(always)]
    fn fetch_drops<'e, Ends: IntoIterator<Item = &'e Address>>(&self, ends: impl Fn(usize) -> Ends) {
        ends(4).into_iter().for_each(|end| self.fetch_host(end.node));
        for end in ends(3) {
            let row = self.row_of(end.node);
            self.fetch_place(row.start + end.position as usize);
            self.fetch_place(row.end.wrapping_sub(1));
        }
        let told = |steps: usize| ends(steps).into_iter().filter_map(|end| self.peers_of(end.node).last());
        told(2).for_each(|far| self.fetch_host(far.node));
        told(1).for_each(|far| prefetch_item(&self.rows.peers, self.row_of(far.node).start + far.position as usize));
    }

    /// Before each timeout that was not instant.
    #[inline(never)]
    pub(super) fn foresee_timeouts(&self) {
        self.fetch_drops(|steps| match &self.detector {
            Some(detector) => detector.coming_drop(steps * LINKS_PER_STAGE),
            None => self.timeouts.get(steps * LINKS_PER_STAGE).map(|timeout| &timeout.end),
        });
    }

    /// Before each of the `events`. The joiners among them link to the `targets`.
    pub(super) fn foresee_churn(&self, events: &[Event], targets: &[NodeId]) {
        if let Some(join) = events.first().filter(|event| event.is_join()) {
            self.foresee_links(targets, join.links as usize);
        }
        let failing = |steps: usize| events.get(steps).filter(|event| !event.is_join()).map(|event| event.node);
        events.get(6).into_iter().for_each(|event| self.fetch_host(event.node));
        failing(5).into_iter().for_each(|node| self.fetch_row(node));
        if self.messaging.timeout == 0.0 {
            self.fetch_drops(|steps| failing(steps).map_or(&[][..], |node| self.peers_of(node)));
        }
    }
}
