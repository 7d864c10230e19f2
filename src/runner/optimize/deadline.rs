//! Ends a search in time to confirm its answer within `time_limit`.

use std::cell::OnceCell;
use std::time::Instant;

use super::shares::Shares;
use crate::sampler::Load;
use crate::supervision::{CallTally, Control};

/// The share of the time limit that is left over for writing the results.
const WRITING_SHARE: f64 = 0.03;
/// After so many calls for each worker, the time of starting up no longer distorts the overall pace.
const CALLS_TO_TRUST_PACE: u64 = 100;
/// Within this share of the time limit, a search waits for a call that is not a worker's first.
const STARTING_SHARE: f64 = 0.1;

#[derive(Clone)]
pub struct Deadline<'a> {
    pub began: Instant,
    pub seconds: f64,
    pub shares: Shares,
    /// Whether the spec has set the size of the confirmation.
    pub fixed: bool,
    /// What the search had spent when the stage began.
    pub spent_before: u64,
    /// None for a problem in this process.
    pub workers: Option<u64>,
    /// The seconds that had gone at the stage's first request. Setting up says nothing of the pace.
    pub setup: OnceCell<f64>,
    /// The calls so far, once each worker had made one. A first call includes the simulator's start.
    pub first_calls: OnceCell<CallTally>,
    pub control: &'a Control,
}

impl Deadline<'_> {
    /// The observations that confirm an answer if the search ends at `spent`.
    pub fn confirmation(&self, spent: u64) -> u64 {
        // Two are the fewest that give an interval.
        let points = self.shares.points;
        let share =
            (spent.saturating_sub(self.spent_before) / self.shares.share / points).max(2) * points;
        match self.shares.confirmation {
            Some(planned) if self.fixed => planned,
            planned => planned.map_or(share, |planned| planned.min(share)),
        }
    }

    /// None until a call has ended after each worker's first.
    fn seconds_once_started(&self, calls: CallTally, workers: u64) -> Option<f64> {
        let first = (calls.done >= workers).then(|| self.first_calls.get_or_init(|| calls))?;
        let later = calls.done.saturating_sub(first.done);
        (later > 0).then(|| (calls.seconds - first.seconds) / later as f64)
    }

    /// Whether one more request like the newest, and then the confirmation, would take too long.
    /// Stored calls say nothing of the time, so their replay is never cut.
    pub fn is_due(&self, load: Load) -> bool {
        let elapsed = self.began.elapsed().as_secs_f64();
        // An iteration may hold two samples.
        let searching = load.under_way + 2 * load.newest;
        let confirming = self.confirmation(load.spent) + u64::from(self.shares.repeat);
        let needed = match (self.workers, self.control.calls()) {
            (None, _) => {
                let working = elapsed - self.setup.get_or_init(|| elapsed);
                let observations = load.spent.saturating_sub(self.spent_before).max(1);
                (searching + confirming) as f64 * working / observations as f64
            }
            (Some(workers), calls) => {
                let with_starts =
                    calls.mean_seconds().filter(|_| elapsed > STARTING_SHARE * self.seconds);
                let Some(mean) = self.seconds_once_started(calls, workers).or(with_starts) else {
                    return false;
                };
                // The last round of each part lasts as long as its slowest call.
                let slowest = calls.longest.min(2.0 * mean);
                let part = |count: u64| {
                    if count == 0 {
                        0.0
                    } else {
                        (count.div_ceil(workers) - 1) as f64 * mean + slowest
                    }
                };
                let by_calls = part(searching) + part(confirming);
                // For a quick simulator, the time between calls counts too.
                let pace = if calls.done > CALLS_TO_TRUST_PACE * workers {
                    elapsed / calls.done as f64
                } else {
                    0.0
                };
                by_calls.max((searching + confirming) as f64 * pace)
            }
        };
        elapsed + needed >= (1.0 - WRITING_SHARE) * self.seconds
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const LOAD: Load = Load { spent: 1, asked: 1, newest: 1, under_way: 1 };

    fn after_ten_seconds(seconds: f64, control: &Control) -> Deadline<'_> {
        Deadline {
            began: Instant::now() - Duration::from_secs(10),
            seconds,
            shares: Shares {
                search: None,
                confirmation: None,
                points: 13,
                share: 3,
                repeat: false,
            },
            fixed: false,
            spent_before: 0,
            workers: None,
            setup: OnceCell::new(),
            first_calls: OnceCell::new(),
            control,
        }
    }

    #[test]
    fn a_long_setup_is_not_taken_for_the_time_of_an_observation() {
        let control = Control::default();
        let is_due = |setup| Deadline { setup, ..after_ten_seconds(40.0, &control) }.is_due(LOAD);
        assert!(!is_due(OnceCell::new()) && is_due(OnceCell::from(0.0)));
    }

    #[test]
    fn a_slow_start_is_not_taken_for_the_time_of_a_call() {
        for (second_call, is_due) in [(0.01, false), (9.0, true)] {
            let control = Control::default();
            let deadline = Deadline { workers: Some(1), ..after_ten_seconds(200.0, &control) };
            control.update_calls(|tally| tally.add(1, 9.0, false));
            assert!(!deadline.is_due(LOAD));
            control.update_calls(|tally| tally.add(1, second_call, false));
            assert_eq!(deadline.is_due(LOAD), is_due);
        }
    }
}
