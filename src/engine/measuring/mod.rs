//! Compares the root's count with the truth over time: the number of live nodes, or of reachable ones. For another
//! aggregate, the *count* is the root's estimate, and the truth is the aggregate of those nodes' values. Every engine is
//! measured by this code, except that the GPU engines of the register model do step 3 in a kernel, where the
//! truth is the live nodes.
//!
//! 1. An engine simulates some time, and passes on the changes of the sizes and of the root's count.
//! 2. The tracker merges both into intervals in which neither the count nor the truth changes.
//! 3. The time averager integrates the error over those intervals and keeps its distribution and its extremes. The peak
//!    finder keeps their highest ratio of count to truth.
//! 4. After a shock, the noticer finds when the count first follows it.
//! 5. For a replica that the report shows, or that has a recovery, the recorder also keeps the count over time.
//! 6. The count that sits still is judged against the same truth, as the line to beat.

mod extremes;
mod sizes;
mod truth_change;

mod tracker;

mod averager;
mod noticer;
mod peak_finder;
mod recorder;
mod still_count;
mod still_estimate;

mod measurer;

pub use averager::Integrals;
pub use measurer::Measurer;
pub use sizes::{ByTruth, SizeChanges, Sizes};
pub use still_count::StillCount;
pub use tracker::CountChange;
pub use truth_change::AggregateChange;
