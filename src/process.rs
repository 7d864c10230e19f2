//! Other programs as child processes: starting them, reading them, pausing them and ending them.

mod child;
mod environment;
mod group;
#[cfg(unix)]
mod guard;
mod input;
mod lines;
mod pipe;
mod presence;
mod stopwatch;
mod tail;
mod text;

pub use child::{CallError, Child, Lifetime, Watch};
pub use environment::users_environment_of;
#[cfg(unix)]
pub use group::pause_all_during;
pub use lines::{Lines, NoLine};
pub use presence::missing_part;
pub use stopwatch::{Stopwatch, TICK};
pub use text::{describe_start_failure, describe_stderr, parse_json, substitute};
