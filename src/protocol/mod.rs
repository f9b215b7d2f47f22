//! What a node does: the paper's protocol on registers, and the protocols of the message model.

mod context;
mod echo;
mod extrema;
mod flooding;
mod flow_updating;
mod gap;
mod interface;
mod loads;
mod node;
mod options;
pub mod outbox;
mod push_pull;
mod push_sum;
mod registers;
mod serial;
mod sketch;

use crate::error::Error;
use crate::scenario::{Clock, ReadAt};
pub use context::{Ids, NodeContext, Recorded, TimerRequest};
pub use echo::Echo;
pub use extrema::Extrema;
pub use flow_updating::FlowUpdating;
pub use gap::Gap;
pub use interface::{OwnMeasure, Protocol, TreePlace};
pub use loads::{NodeCounts, Sent};
pub use node::Node;
pub use options::Options;
pub use push_pull::PushPull;
pub use push_sum::PushSum;
pub use registers::*;
pub use sketch::Sketch;
