//! Writes results to standard output, and notices and the progress bar to standard error.

use crate::error::{Error, Result};
use crate::output::prose::share;
use crate::results::Summary;
use crate::store::unless_pipe_closed;
use crate::study::Listener;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::Write;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

/// Writes results.
pub fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
    let mut out = std::io::BufWriter::new(std::io::stdout().lock());
    unless_pipe_closed(write(&mut out).and_then(|()| out.flush()))
        .map_err(|cause| Error::failed(format!("cannot write to standard output: {cause}")))
}

/// Writes a line to standard error, with a space for each control character but the newline. Unlike `eprintln!`, it
/// does not panic on a closed pipe.
pub fn say(message: &str) {
    let message = message.replace(|c: char| c.is_control() && c != '\n', " ");
    writeln!(std::io::stderr(), "{message}").unwrap_or(());
}

/// Shows notices and, on a terminal, a bar with the time left.
#[derive(Default)]
pub struct Console {
    bar: OnceLock<ProgressBar>,
    /// How long the run had taken when it last showed an interim result.
    last_interim: Mutex<Duration>,
}

/// A run shows an interim result once it has taken this long, and again whenever its time has doubled.
const FIRST_INTERIM: Duration = Duration::from_secs(10);
/// The interval of fewer replicas says next to nothing.
const FEWEST_INTERIM_REPLICAS: u32 = 4;

/// The bar counts whole units, and a step of progress can be a small part of one unit of work.
const UNITS_PER_WORK: f64 = 16.0;

impl Listener for Console {
    fn notice(&self, message: &str) {
        match self.bar.get() {
            Some(bar) => bar.suspend(|| say(message)),
            None => say(message),
        }
    }

    fn expect(&self, work: f64) {
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} left");
            ProgressBar::new(0).with_style(style.expect("the template is valid")).with_finish(ProgressFinish::AndClear)
        });
        bar.set_length(bar.position().saturating_add((work * UNITS_PER_WORK) as u64));
    }

    fn interim(&self, summary: &Summary) {
        let Some((bar, error)) = self.bar.get().zip(summary.error()) else { return };
        let mut last = self.last_interim.lock().unwrap_or_else(PoisonError::into_inner);
        if summary.replicas() >= FEWEST_INTERIM_REPLICAS && bar.elapsed() >= FIRST_INTERIM.max(2 * *last) {
            *last = bar.elapsed();
            let (replicas, point) = (summary.replicas(), summary.point);
            self.notice(&format!("So far, {replicas} replicas of {point} have a mean error of {}", share(error)));
        }
    }

    fn advance(&self, work: f64) {
        if let Some(bar) = self.bar.get() {
            bar.inc((work * UNITS_PER_WORK).round() as u64);
        }
    }
}
