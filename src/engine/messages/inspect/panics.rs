//! Turns a protocol's panic into text, which then becomes part of an ordinary error.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, PanicHookInfo};
use std::sync::Once;

thread_local! {
    /// While [`catch_panic`] runs on this thread, this is `Some`, and holds the text of the last panic.
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

fn describe(panic: &PanicHookInfo<'_>) -> String {
    let payload = panic.payload();
    let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
    let place = panic.location().map(|place| format!(" ({}:{})", place.file(), place.line()));
    format!("{}{}", text.unwrap_or("it gave no reason"), place.unwrap_or_default())
}

/// Panics outside [`catch_panic`] still go to the hook that was there before.
fn install_hook() {
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let is_expected = CAUGHT.try_with(|caught| caught.borrow().is_some()).unwrap_or(false);
        // A program that aborts on a panic has only this chance to say why.
        if is_expected && cfg!(panic = "unwind") { CAUGHT.set(Some(describe(panic))) } else { usual_hook(panic) }
    }));
}

/// Runs `work`. If that panics, the error has the panic's message and its line of code, and nothing is printed.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);
    let outer = CAUGHT.replace(Some(String::new()));
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(work));
    let text = CAUGHT.replace(outer);
    outcome.map_err(|_| text.unwrap_or_default())
}
