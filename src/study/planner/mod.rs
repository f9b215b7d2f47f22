//! Finds by simulation what to deploy: in the register model the slowest speed that meets a goal, and in the message
//! model the cheapest protocol, speed, options and detector.
//!
//! A *trial* simulates one choice. All trials of a plan share a *budget* of work, so that every plan ends soon.

mod budget;
mod goal;
mod limits;
mod work;

mod request;

mod notice;
mod still;

mod trial;

mod finding;

mod contest;
mod paper;

pub use contest::{Contest, Tuning};
pub use finding::{Bound, Finding, Status};
pub use goal::Goal;
pub use limits::{Limits, NoticeLimit};
pub use paper::find_period;
pub use request::Request;
pub use still::LineToBeat;
pub use trial::Trial;
