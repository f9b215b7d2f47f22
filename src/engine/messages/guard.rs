//! A protocol that panics or hangs is caught in the act.

use crate::protocol::{NOBODY, NodeId};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, PanicHookInfo};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Once, mpsc};
use std::time::Duration;

/// A callback counts as stuck when so many looks in a row find it running.
const LOOKS: u32 = 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(250);
pub const PATIENCE: Duration = BETWEEN_LOOKS.saturating_mul(LOOKS);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Callback {
    Start,
    LinkUp,
    LinkDown,
    Cycle,
    Receive,
    Timer,
}

/// Shows other threads, and whoever catches a panic, which callback runs.
#[derive(Default)]
pub struct Beacon {
    /// The callback in the high half, and the node in the low one.
    call: AtomicU64,
    /// The bits of a time that the replica has passed.
    passed: AtomicU64,
}

impl Beacon {
    #[inline(always)]
    pub fn enter(&self, node: NodeId, callback: Callback) {
        self.call.store((callback as u64) << 32 | u64::from(node), Relaxed);
    }

    /// No callback runs.
    pub fn rest(&self, time: f64) {
        self.enter(NOBODY, Callback::Start);
        self.passed.store(time.to_bits(), Relaxed);
    }

    /// The node, and the name of its callback.
    pub fn call(&self) -> Option<(NodeId, &'static str)> {
        let names = ["start", "link_up", "link_down", "cycle", "receive", "timer"];
        let call = self.call.load(Relaxed);
        Some((call as NodeId, names[(call >> 32) as usize])).filter(|&(node, _)| node != NOBODY)
    }

    /// Runs `work`. Should a callback get stuck, `tell` gets its name and a time before it.
    pub fn watch<T>(&self, tell: impl FnOnce(&str, f64) + Send, work: impl FnOnce() -> T) -> T {
        let (is_working, ended) = mpsc::channel::<()>();
        let keep_watch = move || {
            let (mut last, mut looks) = ((None, 0), 0);
            while ended.recv_timeout(BETWEEN_LOOKS) == Err(mpsc::RecvTimeoutError::Timeout) {
                let seen = (self.call(), self.passed.load(Relaxed));
                looks = if std::mem::replace(&mut last, seen) == seen { looks + 1 } else { 0 };
                if let (Some((_, callback)), passed, LOOKS) = (seen.0, seen.1, looks) {
                    return tell(callback, f64::from_bits(passed));
                }
            }
        };
        std::thread::scope(|scope| {
            // Without a thread to spare, the work goes on unwatched.
            let _watcher = std::thread::Builder::new().spawn_scoped(scope, keep_watch);
            let _is_working = is_working;
            work()
        })
    }
}

thread_local! {
    /// Some while [`catch`] runs on this thread: what the last panic said.
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

fn describe(panic: &PanicHookInfo<'_>) -> String {
    let payload = panic.payload();
    let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    let place = panic.location().map(|place| format!(" ({}:{})", place.file(), place.line()));
    format!("{}{}", text.unwrap_or("it gave no reason"), place.unwrap_or_default())
}

/// Turns a panic of `work` into its words and its line of code. Other panics are printed as ever.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOKED: Once = Once::new();
    HOOKED.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            let is_expected = CAUGHT.try_with(|caught| caught.borrow().is_some()).unwrap_or(false);
            // A program that aborts on a panic has only this chance to say why.
            if is_expected && cfg!(panic = "unwind") { CAUGHT.set(Some(describe(panic))) } else { usual(panic) }
        }));
    });
    let outer = CAUGHT.replace(Some(String::new()));
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(work));
    let words = CAUGHT.replace(outer);
    outcome.map_err(|_| words.unwrap_or_default())
}
