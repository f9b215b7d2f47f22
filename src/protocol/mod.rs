//! What a node does: the paper's protocol on registers, and the protocols of the message model.

mod extrema;
mod flow_updating;
mod gap;
mod interface;
mod node;
mod options;
pub mod outbox;
mod push_sum;
mod registers;

use crate::error::Error;
use crate::scenario::Clock;
pub use extrema::Extrema;
pub use flow_updating::FlowUpdating;
pub use gap::Gap;
pub use interface::{Protocol, TreePlace};
pub use node::{Node, Surroundings};
pub use options::Options;
pub use push_sum::PushSum;
pub use registers::*;
