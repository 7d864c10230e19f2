//! Measures the time for which this process was awake.

use std::time::{Duration, Instant};

/// How often a wait looks at the clock and the stop flag.
pub const TICK: Duration = Duration::from_millis(25);
/// Readings come every `TICK`, so a longer gap means that the process or the machine was paused.
const LONGEST_GAP: Duration = Duration::from_millis(250);

/// Leaves out pauses that no signal handler can see, such as SIGSTOP or a sleeping laptop.
pub struct Stopwatch {
    last: Instant,
    awake: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { last: Instant::now(), awake: Duration::ZERO }
    }

    pub fn read(&mut self) -> Duration {
        let gap = self.skip();
        self.awake += if gap > LONGEST_GAP { TICK } else { gap };
        self.awake
    }

    /// Leaves out the time since the last reading, and returns it.
    pub fn skip(&mut self) -> Duration {
        let now = Instant::now();
        now - std::mem::replace(&mut self.last, now)
    }
}
