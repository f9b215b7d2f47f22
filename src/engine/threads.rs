//! Starts threads, and returns an error where that fails.

use crate::error::{Error, Result};

pub fn no_threads(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot start a thread: {cause}. Use fewer --threads"))
}

/// Runs `work` on `count` threads, each of which gets its index.
pub fn on_threads<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
    std::thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> =
            (0..count).map(|index| std::thread::Builder::new().spawn_scoped(scope, move || work(index))).collect();
        let join = |thread: std::thread::ScopedJoinHandle<'_, T>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().map(|thread| thread.map(join).map_err(no_threads)).collect()
    })
}
