//! The main loop: cycles, letters, timers and timeouts, each at its time.

use super::{Cpu, Ticking, Timeout};
use crate::engine::diary::Kind;
use crate::engine::messages::driver::{Flood, INSTANT};
use crate::engine::messages::{guard::Callback, post::Post};
use crate::protocol::outbox::{Address, Content};
use crate::protocol::{NodeId, Protocol};

/// A flood is looked for at letters whose number is a multiple of this.
const LETTERS_PER_CHECK: u64 = 256;

impl<P: Protocol> Cpu<'_, P> {
    #[inline(always)]
    fn call_cycle<const PLAIN: bool>(&mut self, node: NodeId) {
        self.beacon.enter(node, Callback::Cycle);
        if !PLAIN {
            self.witness.at_node(Kind::Cycle, node, None, &self.around);
        }
        self.call(
            node,
            #[inline(always)]
            |protocol, state, node, _| protocol.cycle(state, node),
        );
    }

    /// Fires the next timer that a protocol has set.
    #[inline(never)]
    fn fire_timer(&mut self) -> Result<(), Flood> {
        self.timers.take(&mut self.around.alarms);
        self.move_to(self.timers.next_time);
        if let Some((node, tag)) = self.timers.pop() {
            self.beacon.enter(node, Callback::Timer);
            self.witness.at_node(Kind::Timer, node, Some(tag), &self.around);
            self.call(node, |protocol, state, node, _| protocol.timer(state, node, tag));
        }
        self.check_flood(1)
    }

    /// So many more letters or timers have had their turn.
    fn check_flood(&mut self, more: u64) -> Result<(), Flood> {
        let (now, (began, so_far)) = (self.around.now, self.burst);
        self.burst = if now - began > INSTANT { (now, 0) } else { (began, so_far + more) };
        let waiting = self.timers.len() + self.around.outbox.len() + self.post.as_ref().map_or(0, Post::len);
        if self.burst.1 + waiting as u64 > self.most_messages { Err(Flood) } else { Ok(()) }
    }

    #[inline(always)]
    fn cycle<const PLAIN: bool>(&mut self) {
        let node = self.clocks.fire();
        self.call_cycle::<PLAIN>(node);
        let host = &mut self.hosts[node as usize];
        if host.state.as_ref().is_some_and(|state| self.protocol.is_idle(state)) {
            host.clock = Ticking::Asleep;
            self.clocks.sleep(node, self.around.now);
        }
    }

    /// For cycles that no clock fires.
    #[inline(never)]
    pub(super) fn call_cycle_once(&mut self, node: NodeId) {
        self.call_cycle::<false>(node);
    }

    #[inline(never)]
    fn first_cycle(&mut self, joiner: Address) {
        let host = &self.hosts[joiner.node as usize];
        if host.state.is_some() && host.serial == joiner.serial {
            self.give_clock(joiner.node, Some(self.around.now));
            self.call_cycle_once(joiner.node);
        }
    }

    /// When the next letter is due, and how many were sent before it.
    #[inline(always)]
    fn next_letter<const PLAIN: bool>(&mut self) -> (f64, u64) {
        match &mut self.post {
            Some(post) if !PLAIN => {
                post.collect(&mut self.around, &self.wires, &self.witness);
                post.next()
            }
            _ => (self.around.outbox.next_due(), self.around.outbox.taken),
        }
    }

    #[inline(always)]
    fn deliver<const PLAIN: bool>(&mut self, number: u64) {
        let letter = match &mut self.post {
            Some(post) if !PLAIN => post.pop(&mut self.held),
            _ => Some(self.around.outbox.pop(&mut self.held)),
        };
        let Some((to, content)) = letter else { return };
        if content == Content::FirstCycle {
            self.next_lost = self.next_lost.saturating_add(1);
            return self.first_cycle(to);
        }
        let tell = |this: &Self, fate: Kind| {
            if !PLAIN {
                this.witness.at_end(fate, to, Some(number as u32), this.around.now);
            }
        };
        // The post has drawn its own losses.
        if number == self.next_lost && (PLAIN || self.post.is_none()) {
            tell(self, Kind::Loss);
            return self.draw_next_loss();
        }
        self.beacon.enter(to.node, Callback::Receive);
        let Some(link) = self.rows.find(self.hosts[to.node as usize].row, to) else {
            return tell(self, Kind::Discard);
        };
        if !PLAIN && self.witness.is_awake() {
            self.witness.deliver(self.protocol, (to, number as u32), &self.held, self.around.now);
        }
        self.call(
            to.node,
            #[inline(always)]
            |protocol, state, node, message| protocol.receive(state, node, link, message),
        );
    }

    /// Runs the cycles and the letters before the horizon, and the letters due just then that are among the first `letters`.
    #[inline(always)]
    fn run_cycles_and_letters<const PLAIN: bool>(&mut self, letters: u64) -> Result<(), Flood> {
        loop {
            let (cycle, (letter, sent_before)) = (self.clocks.next_time, self.next_letter::<PLAIN>());
            let limit = self.around.horizon;
            // A cycle was caused a period ago, so it comes before a letter of the same instant that had no delay.
            if letter < cycle && (letter < limit || (letter == limit && sent_before < letters)) {
                self.move_to(letter);
                self.deliver::<PLAIN>(sent_before);
                if sent_before % LETTERS_PER_CHECK == 0 {
                    self.check_flood(LETTERS_PER_CHECK)?;
                }
            } else if cycle < limit {
                self.move_to(cycle);
                self.cycle::<PLAIN>();
            } else {
                return Ok(());
            }
        }
    }

    /// `PLAIN` says that there is neither a post nor a witness to mind.
    #[inline(always)]
    fn run_all<const PLAIN: bool>(&mut self, time: f64) -> Result<(), Flood> {
        loop {
            let (due, letters) = match (&self.detector, self.timeouts.front()) {
                (Some(detector), _) => (detector.next_time(), 0),
                (None, timeout) => timeout.map_or((time, 0), |timeout| (timeout.due, timeout.letters_before)),
            };
            let (limit, letters) = if due < time { (due, letters) } else { (time, 0) };
            self.timers.take(&mut self.around.alarms);
            self.around.horizon = if self.timers.next_time < limit { self.timers.next_time } else { limit };
            self.run_cycles_and_letters::<PLAIN>(letters)?;
            if self.around.horizon < limit {
                self.fire_timer()?;
                continue;
            } else if due >= time {
                return Ok(());
            }
            self.move_to(due);
            match self.timeouts.pop_front() {
                Some(Timeout { end, .. }) => self
                    .drop_link(end, if PLAIN || self.post.is_none() { end.serial } else { self.wires.id(end.serial) }),
                None => self.heed_alarm(),
            }
        }
    }

    #[inline(never)]
    pub(super) fn run_with_vectors<const PLAIN: bool>(&mut self, time: f64) -> Result<(), Flood> {
        match self.avx2 {
            Some(avx2) => avx2.run(
                #[inline(always)]
                || self.run_all::<PLAIN>(time),
            ),
            None => self.run_all::<PLAIN>(time),
        }
    }
}
