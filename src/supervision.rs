//! What passes between a run and whoever watches it: a request to stop, and how far it has got.

mod control;
mod watcher;

pub(crate) use control::{BestSoFar, CallTally, Control, Ticks, lock};
pub use watcher::with_ticks;
