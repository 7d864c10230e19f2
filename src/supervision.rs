//! What passes between a run and whoever watches it: a request to stop, and how far it has got.

mod control;
mod watcher;

pub(crate) use control::CallTally;
pub(crate) use control::{BestSoFar, Control, Ticks, lock};
pub use watcher::with_ticks;
