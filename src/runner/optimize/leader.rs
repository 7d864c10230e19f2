//! Shows how far a search has got, and its best point so far.

use std::time::{Duration, Instant};

use super::reuse::History;
use crate::algorithm::{Search, StretchEnd};
use crate::calls::{Ledger, ObservedPoint};
use crate::diagnostics::Result;
use crate::problem::{Noise, Source};
use crate::random::{Purpose, Stream};
use crate::results::Moment;
use crate::runner::judge::evaluate;
use crate::runner::stepping::Follower;
use crate::sampler::{Budget, Channel, Evidence, Rows, Sample, Sampler};
use crate::stats::Moments;
use crate::supervision::BestSoFar;
use crate::wording::number;

/// How often the best point so far is shown anew, for a problem in this process.
const PUBLISHING: Duration = Duration::from_millis(100);
/// The clock is read once in so many of its iterations, as that costs as much as a cheap one.
const ITERATIONS_PER_CLOCK_READING: u64 = 16;
/// The observations, which are not charged, behind that estimate.
const GLANCE: u64 = 32;
const LONGEST_GLANCE: u64 = 10_000;
/// A table may be off by this share of a value, as people round.
const ROUNDED: f64 = 0.01;

pub struct Leader<'a> {
    pub channel: &'a Channel<'a>,
    pub history: History,
    /// Whether that is a table, which tests and confirms nothing.
    pub reuses_table: bool,
    pub seed: u64,
    /// The observations that have confirmed answers.
    pub judged: u64,
    /// The calls that were made again, to test the simulator.
    pub repeats: u64,
    pub published: Instant,
}

impl Follower for Leader<'_> {
    fn stretch_end(&self, k: u64) -> StretchEnd {
        let is_due = k == 1 || self.channel.problem.simulator().is_some();
        let iteration = if is_due { k } else { k.next_multiple_of(ITERATIONS_PER_CLOCK_READING) };
        StretchEnd { iteration, observations: u64::MAX }
    }

    #[inline]
    fn look(
        &mut self,
        search: &dyn Search,
        now: Moment,
        _: bool,
        sampler: &mut Sampler<'_>,
    ) -> Result<()> {
        let is_due = match self.channel.problem.definition.source {
            Source::Simulator => true,
            Source::BuiltIn if !now.iteration.is_multiple_of(ITERATIONS_PER_CLOCK_READING) => false,
            _ => self.published.elapsed() > PUBLISHING,
        };
        if is_due || now.iteration == 1 {
            self.publish(search.recommendation(), &sampler.budget)
        } else {
            Ok(())
        }
    }
}

impl Leader<'_> {
    /// The values that calls have given at `x`, in this search or in the one that it reuses.
    pub fn observed(&self, x: &[f64]) -> Option<Moments> {
        let own = self.channel.ledger.as_ref().and_then(|ledger| Some(ledger.estimate(x)?.values));
        let sign = self.channel.problem.facts.sense.sign();
        let reused =
            || self.history.points.iter().find(|known| known.x == x).map(|known| known.losses);
        own.or_else(|| reused().map(|losses| Moments { mean: sign * losses.mean, ..losses }))
    }

    /// Whether those values are a call's, and not only a table's.
    pub fn has_called(&self, x: &[f64]) -> bool {
        let is_own = self.channel.ledger.iter().any(|ledger| ledger.estimate(x).is_some());
        is_own || !self.reuses_table && self.observed(x).is_some()
    }

    /// Every point of this search, and of the one that it reuses.
    pub fn observed_points(&self) -> Vec<ObservedPoint> {
        let own = self.channel.ledger.iter().flat_map(Ledger::observed_points);
        own.chain(self.history.observed.iter().filter(|_| !self.reuses_table).cloned()).collect()
    }

    /// Whether the search has taken a table's rows for exact.
    pub fn trusts_table(&self) -> bool {
        self.reuses_table && self.channel.problem.facts.noise == Noise::None
    }

    /// Warns if such a table made `x` look better than the value that was `found` there.
    pub fn contradiction(&self, x: &[f64], found: f64) -> Option<String> {
        let sign = self.channel.problem.facts.sense.sign();
        let known = self.history.points.iter().find(|known| self.trusts_table() && known.x == x)?;
        let told = sign * known.losses.mean;
        (sign * (found - told) > ROUNDED * found.abs()).then(|| format!(
            "the earlier data have {} at {}, where it gives {}; so they may have misled the search",
            number::short(told), self.channel.problem.facts.space.quote(x), number::short(found)
        ))
    }

    pub fn publish(&mut self, x: &[f64], budget: &Budget<'_>) -> Result<()> {
        self.published = Instant::now();
        let Channel { problem, control, ledger } = self.channel;
        let own = ledger.as_ref().and_then(|ledger| ledger.estimate(x)).unwrap_or_default();
        let exact = problem.exact(x)?;
        let mut value = self.observed(x);
        let mut seems_infeasible = own.sums.slacks.iter().any(|&slack| slack < 0.0);
        if problem.goal().has_figures() && problem.simulator().is_some() {
            let rows = ledger.as_ref().and_then(|ledger| Rows::of(&ledger.outcomes_at(x)));
            let evidence = Evidence::of(rows.unwrap_or_default(), problem.goal(), x);
            seems_infeasible = evidence.slacks().iter().any(|slack| slack.mean < 0.0);
            value =
                Some(evidence.moments()).filter(|found| found.count > 0 && found.mean.is_finite());
        }
        let is_known = exact.is_some() && problem.goal().constraints.is_empty();
        if problem.definition.source == Source::BuiltIn && !is_known {
            let stream = Stream::new(self.seed, 1, Purpose::Evaluation);
            let figures = problem.goal().figures().map(|(_, figure)| figure.fewest_runs());
            let size = figures.fold(GLANCE, u64::max).min(LONGEST_GLANCE);
            let evidence =
                evaluate(&self.channel.unlisted(), stream, x, Sample { first: 0, size })?;
            seems_infeasible =
                evidence.iter().flat_map(Evidence::slacks).any(|slack| slack.mean < 0.0);
            value = evidence.map(|found| found.moments());
        }
        // A front need not have been observed, and one point's value is not shown for it.
        let value = value.or(problem.facts.objectives.as_ref().map(|_| Moments::default()));
        let value = exact.map(|mean| Moments { mean, ..Moments::default() }).or(value);
        let stand_ins = own.stand_ins;
        control.update_search(|state| {
            state.taken = (budget.spent() + self.judged).saturating_sub(budget.under_way());
            state.leader = Some(x.to_vec());
            state.incumbent =
                value.map(|value| BestSoFar { x: x.to_vec(), value, stand_ins, seems_infeasible });
        });
        Ok(())
    }
}
