//! How far work has got, in words: the replications of `run`, or the search of `optimize`.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::HumanDuration;
use serde::Serialize;

use crate::problem::Instance;
use crate::stats;
use crate::supervision::{BestSoFar, Control, Ticks};
use crate::wording::number::{self, grouped};
use crate::wording::phrase::{self, counted};

/// A log file gets its first line after this long, and then lines at doubling gaps up to the longest.
const FIRST_LINE: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(300);
/// After so many calls for each busy worker, the time left is estimated from the overall pace.
const ROUNDS_TO_SHOW_PACE: f64 = 10.0;

#[derive(Default, Serialize)]
pub struct Status {
    /// Of the work, from 0 to 1.
    pub share: f64,
    pub state: String,
    pub best: Option<String>,
    /// A line for a log file, if one is due.
    pub log: Option<String>,
}

pub trait Progress {
    /// For a terminal's bar, whose `prefix` is the state and whose message is the best point.
    const LAYOUT: &'static str;

    fn status(&mut self, control: &Control) -> Status;
}

pub struct RunProgress {
    pub began: Instant,
}

impl Progress for RunProgress {
    const LAYOUT: &'static str = "{wide_bar} {percent:>3}%  {elapsed} so far, {prefix}";

    fn status(&mut self, control: &Control) -> Status {
        let Ticks { done, total } = control.progress();
        let rest = ((total - done.min(total)) as f64 / done.max(1) as f64).min(1e9);
        let state = match done {
            _ if control.is_stopped() => "stopping".into(),
            0 => "starting".into(),
            _ if done >= total => "finishing".into(),
            _ => format!("{:#} left", HumanDuration(self.began.elapsed().mul_f64(rest))),
        };
        let share = done.min(total) as f64 / total.max(1) as f64;
        Status { share, state, ..Status::default() }
    }
}

pub struct SearchProgress<'a> {
    problem: &'a Instance,
    began: Instant,
    /// When a log file gets its next line. None on a terminal.
    next_line: Option<Duration>,
    /// The calls under way, summed over `updates`.
    calls_under_way: u64,
    updates: u64,
}

/// The point and its estimate, in at most about `width` characters for the point.
pub fn incumbent_in_words(
    problem: &Instance,
    BestSoFar { x, value, stand_ins, seems_infeasible }: &BestSoFar,
    width: usize,
) -> String {
    let mut point = phrase::clipped(&problem.facts.space.describe(x), width);
    if problem.facts.objectives.is_some() {
        return format!("a front that begins at {point}");
    }
    if *stand_ins > 0 {
        point += &format!(", where {} failed", counted(*stand_ins, "call"));
    }
    if *seems_infeasible {
        point += ", which seems to break a constraint";
    }
    if value.count == 0 || problem.is_deterministic() && *stand_ins == 0 {
        // That a simulator is deterministic is checked only at the end.
        let remark = if value.count == 0 { " (exact)" } else { "" };
        return format!("{}{remark} at {point}", number::significant(value.mean, 6));
    }
    // An interval from a handful of observations is too wide to tell anything.
    let interval =
        stats::t_interval(value).filter(|_| value.count >= 5 && problem.facts.figure.is_none());
    let estimate =
        interval.map_or(number::short(value.mean), |_| number::with_interval(value.mean, interval));
    format!("about {estimate} from {}, at {point}", counted(value.count, "observation"))
}

impl<'a> SearchProgress<'a> {
    pub fn new(problem: &'a Instance) -> Self {
        Self {
            problem,
            began: Instant::now(),
            next_line: (!std::io::stderr().is_terminal()).then_some(FIRST_LINE),
            calls_under_way: 0,
            updates: 0,
        }
    }

    /// By the calls of this process alone, as stored ones take no time. None until one has returned.
    fn seconds_left(&self, control: &Control, done: u64, planned: u64) -> Option<f64> {
        let left = planned.saturating_sub(done) as f64;
        if self.problem.simulator().is_none() {
            return (done > 0).then(|| left * self.began.elapsed().as_secs_f64() / done as f64);
        }
        let calls = control.calls();
        let mean = calls.mean_seconds()?;
        let busy = self.calls_under_way as f64 / self.updates as f64;
        // Calls under way are half done on average, and the last round cannot be shared out.
        let by_calls =
            (left - calls.under_way as f64 / 2.0).max(0.0) * mean / busy.max(1.0) + mean / 2.0;
        let by_pace = left * self.began.elapsed().as_secs_f64() / calls.done as f64;
        Some(if calls.done as f64 > ROUNDS_TO_SHOW_PACE * busy.max(1.0) {
            by_pace
        } else {
            by_calls
        })
    }
}

impl Progress for SearchProgress<'_> {
    const LAYOUT: &'static str = "{wide_bar} {percent:>3}%  {elapsed} so far\n{prefix}\n{wide_msg}";

    fn status(&mut self, control: &Control) -> Status {
        let calls = control.calls();
        let search = control.search();
        let elapsed = self.began.elapsed();
        self.calls_under_way += calls.under_way;
        self.updates += 1;
        let external = self.problem.simulator().is_some();
        let done = if external { calls.stored + calls.done } else { search.taken };
        let by_budget = search
            .planned
            .and_then(|planned| self.seconds_left(control, done.max(search.taken), planned));
        let by_limit = search
            .deadline
            .map(|deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64());
        let left = by_budget.into_iter().chain(by_limit).reduce(f64::min);
        let of = search
            .planned
            .map_or(String::new(), |planned| format!(" of {}", grouped(planned.max(done) as f64)));
        let counts = match external {
            true => format!(
                "{}{of} calls done, {} under way, {} failed",
                grouped(done as f64),
                calls.under_way,
                grouped(calls.failed as f64)
            ),
            false => format!("{}{of} observations", grouped(done as f64)),
        };
        let share = match (left, by_limit) {
            (Some(left), Some(_)) => elapsed.as_secs_f64() / (elapsed.as_secs_f64() + left),
            _ => search.planned.map_or(0.0, |all| done.min(all) as f64 / all.max(1) as f64),
        };
        let left = match left {
            _ if control.is_stopped() => "stopping".into(),
            Some(left) => format!(
                "about {:#} left",
                HumanDuration(Duration::from_secs_f64(left.clamp(1.0, 1e12)))
            ),
            None => "time left not known yet".into(),
        };
        let state = format!("{counts}; {left}");
        let title = if search.confirming { "confirming" } else { "best so far" };
        let best = search
            .incumbent
            .map_or("none yet".into(), |best| incumbent_in_words(self.problem, &best, 200));
        let best = format!("{title}: {best}");
        let log = self.next_line.is_some_and(|due| elapsed >= due).then(|| {
            self.next_line = Some(elapsed + elapsed.min(LONGEST_SILENCE));
            format!("{} s: {state}; {best}", elapsed.as_secs())
        });
        Status { share, state, best: Some(best), log }
    }
}
