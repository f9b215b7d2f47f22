//! Keeps track of the callback that is running, so that a panic or a hang can be blamed on it.

use crate::protocol::{NOBODY, NodeId};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Duration;

/// A callback hangs if this many checks in a row find it running.
const CHECKS: u32 = 20;
const CHECK_PERIOD: Duration = Duration::from_millis(250);
pub const HANG_AFTER: Duration = CHECK_PERIOD.saturating_mul(CHECKS);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Callback {
    Start,
    LinkUp,
    LinkDown,
    Cycle,
    Receive,
    Timer,
}

/// The methods of `Protocol`, in the order of [`Callback`].
const METHODS: [&str; 6] = ["start", "link_up", "link_down", "cycle", "receive", "timer"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Call {
    pub node: NodeId,
    pub method: &'static str,
}

/// The engine writes this before each callback. Another thread may read it.
#[derive(Default)]
pub struct CurrentCallback {
    /// The callback is in the high half and the node in the low half, so that one store writes both.
    call: AtomicU64,
    /// The bits of the time at which the last slice of churn ended.
    time_reached: AtomicU64,
}

impl CurrentCallback {
    #[inline(always)]
    pub fn set(&self, node: NodeId, callback: Callback) {
        self.call.store((callback as u64) << NodeId::BITS | u64::from(node), Relaxed);
    }

    /// Notes that the replica has reached `time`, and that no callback is running.
    pub fn clear(&self, time: f64) {
        self.set(NOBODY, Callback::Start);
        self.time_reached.store(time.to_bits(), Relaxed);
    }

    pub fn get(&self) -> Option<Call> {
        let word = self.call.load(Relaxed);
        let call = Call { node: word as NodeId, method: METHODS[(word >> NodeId::BITS) as usize] };
        (call.node != NOBODY).then_some(call)
    }

    /// Runs `work`, while another thread watches it. If a callback hangs, `report` gets its method and the time that
    /// the replica had reached.
    pub fn watch_for_hang<T>(&self, report: impl FnOnce(&str, f64) + Send, work: impl FnOnce() -> T) -> T {
        // Nothing is ever sent. Dropping the sender ends the watcher's wait.
        let (sender, receiver) = mpsc::channel::<()>();
        let watch = move || {
            let mut last_seen = None;
            let mut checks_unchanged = 0;
            while receiver.recv_timeout(CHECK_PERIOD) == Err(mpsc::RecvTimeoutError::Timeout) {
                let seen = self.get().map(|call| (call, self.time_reached.load(Relaxed)));
                checks_unchanged = if seen == last_seen { checks_unchanged + 1 } else { 0 };
                last_seen = seen;
                if let Some((call, time_bits)) = seen.filter(|_| checks_unchanged == CHECKS) {
                    return report(call.method, f64::from_bits(time_bits));
                }
            }
        };
        std::thread::scope(|scope| {
            // If no thread can be started, the work goes on unwatched.
            let _watcher = std::thread::Builder::new().spawn_scoped(scope, watch);
            let _dropped_after_work = sender;
            work()
        })
    }
}
