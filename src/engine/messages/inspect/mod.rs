//! Looks inside a running replica, to log its events and to say where a protocol has panicked or hangs.
//! Nothing here changes a result.

mod current_callback;
mod logger;
mod panics;

pub use current_callback::{Callback, CurrentCallback, HANG_AFTER};
pub use logger::{EventLogger, NodeView};
pub use panics::catch_panic;
