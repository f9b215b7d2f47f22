//! Runs replicas on GPUs: memory, batches, submissions and failures. It serves any [`Model`], and knows no protocol.
//! `docs/gpu-design.md` gives the reasons for its design.
//!
//! 1. A [`DevicePool`] opens the chosen `adapters`, and puts the jobs of a run into a `queue`.
//! 2. A worker thread takes as many jobs as its device has memory for, and allocates their `batch_buffers`.
//! 3. These replicas are a `batch`. The host draws the churn of each a *segment* at a time, and packs it into words,
//!    which are the *feed*.
//! 4. A *submission* uploads the feed and a *task* for each replica, and dispatches the model's kernels. They work on
//!    the segment in *rounds*, of which a submission has only as many as the `throttle` allows. A submission may
//!    take several command buffers.
//! 5. While the device runs, the host draws the next segments.
//! 6. The host reads each replica's *status* and results back, and checks them. Steps 4 to 6 repeat until every replica
//!    has run its last segment.
//! 7. A replica that outgrows its memory goes back into the queue, and gets more in a later batch.
//! 8. If the device fails, its unfinished jobs go back into the queue, and it is opened again for smaller batches.

mod card_memory;
pub mod counters;
pub mod double_buffer;
#[cfg(test)]
pub mod faults;
mod grant;
pub mod lane_tuner;
pub mod layout;
mod queue;
pub mod recent_ratio;
pub mod threefry;
mod throttle;
mod variant;

pub mod adapters;
mod pipelines;
mod submission;

pub mod dialect;

pub mod gpu;

mod model;
mod uploader;

mod buffer_set;
mod command_buffers;
mod memory;
mod work;

pub mod batch_buffers;
mod batch_replicas;

mod device_state;
mod encoding;

pub mod batch;

pub mod checks;
mod pool;

pub use device_state::REPLICAS_TO_FILL;
pub use memory::{HOST_SHARE, check_capacity};
pub use model::{DeviceOptions, DeviceReplica, FeedCopy, Model, Progress, Task, Upload};
pub use pool::DevicePool;
pub use submission::Submission;
pub use variant::{KernelKind, KernelVariant};
pub use work::GpuRates;
