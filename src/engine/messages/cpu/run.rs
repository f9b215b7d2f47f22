//! The main loop: cycles, letters, timers and timeouts, each at its time.

use super::{Cpu, Ticking, Timeout};
use crate::engine::diary::Kind;
use crate::engine::messages::driver::{Flood, INSTANT};
use crate::engine::messages::{guard::Callback, post::Post, simultaneous::Step, timers::Timer};
use crate::protocol::outbox::{Address, Content, Outbox, keep_buffer};
use crate::protocol::{NodeId, Protocol};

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

    /// Fires the next timer.
    #[inline(never)]
    fn fire_timer(&mut self) -> Result<(), Flood> {
        self.timers.take(&mut self.around.alarms);
        self.around.now = self.timers.next_time;
        match self.timers.pop() {
            Some(Timer { node, starts_clock: true, .. }) => {
                self.hosts[node as usize].clock = Ticking::Asleep;
                self.wake_if_busy(node);
            }
            Some(Timer { node, tag, .. }) => {
                self.beacon.enter(node, Callback::Timer);
                self.witness.at_node(Kind::Timer, node, Some(tag), &self.around);
                self.call(node, |protocol, state, node, _| protocol.timer(state, node, tag));
            }
            None => {}
        }
        self.check_flood(1)
    }

    /// So many more letters or timers have had their turn.
    fn check_flood(&mut self, more: u64) -> Result<(), Flood> {
        let (now, (began, so_far)) = (self.around.now, self.burst);
        self.burst = if now - began > INSTANT { (now, 0) } else { (began, so_far + more) };
        let waiting = self.timers.len()
            + self.queue.len()
            + self.around.outbox.pile.len()
            + self.post.as_ref().map_or(0, Post::len);
        if self.burst.1 + waiting as u64 > self.most_messages { Err(Flood) } else { Ok(()) }
    }

    #[inline(always)]
    fn cycle<const PLAIN: bool>(&mut self) {
        let node = self.clocks.fire();
        self.call_cycle::<PLAIN>(node);
        let host = &mut self.hosts[node as usize];
        if host.state.as_ref().is_some_and(|state| self.protocol.is_idle(state)) {
            host.clock = Ticking::Asleep;
            self.clocks.sleep(node, host.phase, self.around.now);
        }
        self.ahead.cycles_left -= 1;
        if self.ahead.cycles_left == 0 {
            self.foresee_cycles();
        }
    }

    /// For cycles that no clock fires.
    #[inline(never)]
    pub(super) fn call_cycle_once(&mut self, node: NodeId) {
        self.call_cycle::<false>(node);
    }

    #[inline(never)]
    fn first_cycle(&mut self, node: NodeId, serial: u32) {
        self.next_lost = self.next_lost.saturating_add(1);
        let host = &self.hosts[node as usize];
        if host.state.is_none() || host.clock != Ticking::Not || host.phase != f64::from(serial) {
            return;
        }
        let now = self.around.now;
        if let Some(cycles) = self.lags.start_of_timer(now) {
            // The phase lies just ahead, so a clock that started now would fire again in this instant.
            let start = now + self.lags.of(Step::Cycles) + 2.0 * self.lags.rounding();
            self.hosts[node as usize].phase = cycles.fract();
            self.timers.start_clock(node, start);
            self.around.horizon = self.around.horizon.min(start);
        } else {
            let phase = self.clocks.phase(Some(now), &mut self.around.rng);
            self.give_clock(node, phase);
        }
        self.call_cycle_once(node);
    }

    /// When the next letter is due.
    #[inline(always)]
    fn next_letter<const PLAIN: bool>(&mut self) -> f64 {
        match &mut self.post {
            Some(post) if !PLAIN => {
                post.collect(&mut self.around, &self.wires, &self.witness);
                post.parcels.next_time
            }
            _ => self.queue.next_due(),
        }
    }

    /// How many were sent before that letter. Its time must have come.
    #[inline(always)]
    fn next_number<const PLAIN: bool>(&mut self) -> u64 {
        let posted = self.post.as_mut().filter(|_| !PLAIN).and_then(|post| post.parcels.next_order());
        posted.unwrap_or(self.queue.taken())
    }

    /// Gives the next letter its turn, at `now`.
    #[inline(always)]
    fn deliver<const PLAIN: bool>(&mut self, now: f64) {
        let (next_lost, (number, parcel)) = match &mut self.post {
            // The post has drawn its own losses.
            Some(post) if !PLAIN => {
                let entry = post.parcels.pop();
                (u64::MAX, (entry.order, &mut entry.item))
            }
            _ => (self.next_lost, self.queue.pop()),
        };
        // A small message stays in registers.
        let Address { node, position, serial } = parcel.to;
        let (to, content, is_small) =
            (Address { node, position, serial }, parcel.content, !Outbox::<P::Message>::SHARES);
        let small = if is_small { parcel.message.clone() } else { P::Message::default() };
        if !is_small && content == Content::Message {
            let former = std::mem::replace(&mut self.held, std::mem::take(&mut parcel.message));
            keep_buffer(&mut self.around.outbox.spare, former);
        }
        self.around.now = now;
        let tell = |this: &Self, fate: Kind| {
            if !PLAIN {
                this.witness.at_end(fate, to, Some(number as u32), now);
            }
        };
        if number == next_lost && content != Content::FirstCycle {
            tell(self, Kind::Loss);
            return self.draw_next_loss();
        }
        self.beacon.enter(to.node, Callback::Receive);
        let host = &self.hosts[to.node as usize];
        let link = if now > f64::from(host.settled) {
            #[cfg(test)]
            assert!(content != Content::FirstCycle && self.rows.find(host.row, to) == Some(to.position as usize));
            to.position as usize
        } else if content == Content::FirstCycle {
            return self.first_cycle(to.node, to.serial);
        } else {
            let Some(link) = self.rows.find(host.row, to) else { return tell(self, Kind::Discard) };
            link
        };
        if !PLAIN && self.witness.is_awake() {
            // The witness gets a copy, so that a small one needs no address.
            let message = if is_small { &small } else { &self.held };
            self.witness.deliver(self.protocol, (to, number as u32), &message.clone(), now);
        }
        self.call(
            to.node,
            #[inline(always)]
            |protocol, state, node, held| protocol.receive(state, node, link, if is_small { &small } else { held }),
        );
    }

    /// Runs the cycles and the letters before the horizon, and the letters due just then that are among the first `letters`.
    #[inline(always)]
    fn run_cycles_and_letters<const PLAIN: bool>(&mut self, letters: u64) -> Result<(), Flood> {
        loop {
            let (letter, cycle, horizon) = (self.next_letter::<PLAIN>(), self.clocks.next_time, self.around.horizon);
            // All cycles of an instant come before the letters that they send, also without delay.
            let limit = if cycle < horizon { cycle } else { horizon };
            if letter < limit || (letter == horizon && letter < cycle && self.next_number::<PLAIN>() < letters) {
                self.deliver::<PLAIN>(letter);
                self.ahead.letters_left -= 1;
                if self.ahead.letters_left == 0 {
                    self.look_up()?;
                }
            } else if self.queue.refill(&mut self.around.outbox) {
                self.foresee_first_letters();
            } else if cycle < horizon {
                self.around.now = cycle;
                self.cycle::<PLAIN>();
            } else {
                return Ok(());
            }
        }
    }

    /// What need not be done for each letter.
    #[inline(never)]
    fn look_up(&mut self) -> Result<(), Flood> {
        self.queue.trim();
        self.foresee_letters();
        self.check_flood(self.ahead.letters_left)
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
            self.around.now = due;
            if self.ahead.is_on && self.messaging.timeout > 0.0 {
                self.foresee_timeouts();
            }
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
