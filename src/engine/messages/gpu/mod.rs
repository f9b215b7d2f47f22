//! The `gpu` engine of the message model, for protocols in WGSL on periodic clocks. `engine::device` runs it, its
//! shaders are in `shaders/messages`, and `docs/gpu-design.md` gives the reasons for its design.
//!
//! 1. `program` joins a protocol's file and the shaders into one kernel. `setups` works out, once for each point,
//!    the protocol's options and the `capacity` of a replica's buffers.
//! 2. `feed` draws a segment's churn, and `churn_lists` packs it into words.
//! 3. On the device, `rows.wgsl` and `open.wgsl` turn those into nodes and links, and find the nodes that are *ready*:
//!    those that have no neighbour with an earlier event.
//! 4. `rounds.wgsl` gives each ready node to a lane, which runs its event with `events.wgsl`. A cycle that sends a
//!    message writes a packet at the sender's end of the link, and adds it to the receiver's inbox (`packets.wgsl`).
//! 5. The packet waits there until the receiver's next event. Before that runs, the lane sorts the inbox, and calls the
//!    protocol's `receive` for each packet that has arrived by then.
//! 6. When no node is ready any more, the segment is over. `replica` checks the status that comes back, and `outcome`
//!    measures the root's counts as the CPU engines do.
//!
//! Before a kernel is first used on a device, `check` compares its parallel run with one that goes event by event.

mod layout;

mod accesses;
mod segment_length;
mod stages;
mod ticks;

mod program;

mod capacity;

mod churn_lists;
mod cut_lists;
mod limits;

mod readings;

mod feed;

mod event_log;

mod event_order;
mod setups;

mod event_rows;
mod faults;
mod outcome;

pub mod check;
mod replica;

mod model;

mod count_accesses;
mod run;

#[cfg(test)]
pub mod tests;

pub use accesses::AccessesPerMessage;
pub use count_accesses::count_accesses;
pub use model::software_replicas_per_thread;
pub use program::Program;
pub use run::run;
pub use setups::MessageModel;

pub type DevicePool = crate::engine::device::DevicePool<MessageModel>;
