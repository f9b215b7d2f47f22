//! Says when the links of a replica are cut and mended, and when a cut has lasted long enough for the
//! failure detector to notice it.
//!
//! This is a second stream of events beside the churn. It has its own random numbers and knows nothing of the protocol,
//! so all protocols see the same cuts.
//!
//! 1. Before the driver simulates a slice of churn, it passes that slice to [`Cuts::draw_slice`]. The links that its
//!    joiners open go into the `table`.
//! 2. Three causes can hold a link cut: its `outages`, a `split`, and the `script` of a trace.
//! 3. When a cause changes, the `stream` looks at the links that this concerns. A link is whole if no cause holds it.
//! 4. The slice gets a [`CutEvent`] for each link whose state changes, which the driver merges with the churn.

mod events;
mod script;
mod split;
mod table;

mod outages;

mod stream;

pub use events::{CutAction, CutEvent, NewLink};
pub use stream::Cuts;
pub use table::most_entries;
