//! Compares the root's count with the true size over time. Every engine is measured by this code, except that the
//! GPU engines of the paper's model do step 3 in a kernel.
//!
//! 1. An engine simulates some time, and passes on the churn and the changes of the root's count.
//! 2. The [`Tracker`] merges both into intervals in which neither the count nor the size changes.
//! 3. The time averager integrates the error over those intervals, and the peak finder keeps their highest
//!    ratio of count to size.
//! 4. For a replica that the report shows, or that has a recovery, the [`Recorder`] also keeps the count over time.

mod tracker;

mod averager;
mod peak_finder;
mod recorder;

mod measurer;

pub use averager::Integrals;
pub use measurer::Measurer;
pub use recorder::Recorder;
pub use tracker::{CountChange, Tracker};
