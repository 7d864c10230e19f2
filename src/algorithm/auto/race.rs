//! Finds the best of a list of points by top-two allocation: the next sample goes to the leader or
//! to the rival that is hardest to tell from it (Russo, 2020; Jourdan and others, 2022).
//!
//! Every point meets the same scenarios in the same order. The measured correlation decides how far
//! points are compared on the scenarios they share, and how far by their own means.
//!
//! Under constraints on outputs, the leader is the best point that has its margin. A rival is told from
//! it by being worse or by being infeasible, whichever is clearer (Hunter and Pasupathy, 2013).

use std::collections::VecDeque;

use super::Stage;
use super::penalty::PenaltyTerm;
use super::setting::Setting;
use crate::diagnostics::Result;
use crate::goal::Score;
use crate::sampler::{Confirming, Reading, Sampler, Taken};
use crate::stats::Moments;

/// A point's variance is drawn towards the pooled one as if by this many observations.
const POOLED_VARIANCE_WEIGHT: f64 = 4.0;
/// Standard errors by which the leader must be ahead for a race to end early.
const DECISIVE_ERRORS: f64 = 3.5;
/// Standard errors by which an incumbent must trail in order to lose.
const OVERTURNING_ERRORS: f64 = 1.5;
/// A race ends early only once the pooled variance has so many degrees of freedom.
const FEWEST_BATCHES: f64 = 4.0;
/// What the measured correlation leaves unexplained is raised by this over the number of pairs.
const CORRELATION_DOUBT: f64 = 4.0;
/// With a higher correlation, scenarios that only one point has met add little but outliers.
const HIGH_CORRELATION: f64 = 0.7;
/// In a race to the end, the rivals together get at least one observation for so many of the leader's.
const LEADER_PER_RIVALS: u64 = 4;
/// Evidence is capped, so that among points without noise the least sampled still comes first.
const CERTAIN: f64 = 1e9;

/// The batch after `asked` observations. Growing by an eighth keeps the work of choosing small, and
/// wastes little.
fn batch_after(asked: u64) -> u64 {
    const GROWTH_PART: u64 = 8;
    (asked / GROWTH_PART).max(1)
}

/// A point in the race, with its observations.
#[derive(Default)]
struct Arm {
    x: Vec<f64>,
    losses: Moments,
    /// The mean after each batch. Batches grow, so there are few.
    means: Vec<f64>,
    /// Its observations, with those that are under way or have failed.
    asked: u64,
    failed: u64,
    /// The logarithm of `asked`.
    log_asked: f64,
    feasible: bool,
    slacks: Vec<Moments>,
    /// How far those fall short of their margins in all, in standard deviations of their noise.
    shortfall: f64,
    /// That no sample could show it to be feasible.
    evidence_against: f64,
}

impl Arm {
    fn add_slacks(
        &mut self,
        slacks: &[Moments],
        terms: &mut [PenaltyTerm],
        confirmation: Confirming,
    ) {
        self.slacks.resize(slacks.len(), Moments::default());
        (self.shortfall, self.evidence_against) = (0.0, 0.0);
        for ((term, all), &slack) in terms.iter_mut().zip(&mut self.slacks).zip(slacks) {
            term.add(all, slack);
            // One observation shows nothing of the noise, which is then taken to be as large as it is.
            let noise = if all.count > 1 {
                term.noise_at(*all, POOLED_VARIANCE_WEIGHT)
            } else {
                all.mean.abs().max(term.noise())
            };
            let (margin, error) =
                (term.margin(noise, confirmation), noise / (all.count as f64).sqrt());
            let unit = if term.noise() > 0.0 { term.noise() } else { 1.0 };
            self.shortfall += (margin.needed(error) - all.mean).max(0.0) / unit;
            let errors = (margin.needed(0.0) - all.mean).max(0.0) / error;
            self.evidence_against = self.evidence_against.max(errors * errors / 2.0).min(CERTAIN);
        }
    }

    fn count(&self) -> f64 {
        self.losses.count as i64 as f64
    }

    fn variance_of_mean(&self, prior: f64) -> f64 {
        (self.losses.root * self.losses.root + prior)
            / (self.count() - 1.0 + POOLED_VARIANCE_WEIGHT)
            / self.count()
    }

    fn is_contender(&self) -> bool {
        self.feasible && self.losses.count > 0
    }
}

/// What every comparison with the leader shares.
#[derive(Clone, Copy)]
struct GapParameters {
    /// The correlation between points on one scenario: as measured, and shrunk for safety.
    measured: f64,
    safe: f64,
    /// The squared deviations that the pooled variance lends to each arm.
    prior: f64,
    leader_variance: f64,
}

/// How much worse than the leader an arm looks.
struct Gap {
    mean: f64,
    variance: f64,
}

/// A batch of observations that has been asked for and not yet taken.
struct AwaitedBatch {
    arm: usize,
    size: u64,
}

/// The variance of one observation, estimated from all arms together.
#[derive(Default)]
struct PooledVariance {
    /// The sum of squared deviations.
    squares: f64,
    freedom: f64,
}

impl PooledVariance {
    fn estimate(&self) -> f64 {
        self.squares / self.freedom.max(1.0)
    }
}

/// Sums over pairs of changes: those that one batch of scenarios made in an arm's mean and in the
/// leader's. Their correlation is that of two points on one scenario.
#[derive(Default)]
struct CorrelationSums {
    products: f64,
    /// Of the mean of each pair's two squares.
    squares: f64,
    pairs: f64,
}

impl CorrelationSums {
    fn add(&mut self, a: f64, b: f64, weight: f64) {
        self.products += weight * a * b;
        self.squares += weight * (a * a + b * b) / 2.0;
        self.pairs += 1.0;
    }

    /// From 0 to 1. It is 1 while no mean has changed.
    fn measured(&self) -> f64 {
        if self.squares > 0.0 { (self.products / self.squares).clamp(0.0, 1.0) } else { 1.0 }
    }

    /// The measured correlation, lowered the more the fewer pairs it rests on.
    fn safe(&self) -> f64 {
        if self.pairs < 2.0 {
            return 0.0;
        }
        let unexplained = (1.0 - self.measured()) * (1.0 + CORRELATION_DOUBT / self.pairs);
        (1.0 - unexplained).max(0.0)
    }
}

#[derive(Default)]
pub struct Race {
    arms: Vec<Arm>,
    /// How many arms have been asked for their first observation.
    entered: usize,
    /// Oldest first.
    awaited: VecDeque<AwaitedBatch>,
    /// The feasible arms that have been entered and have no value yet.
    unproven: Vec<usize>,
    leader: usize,
    first_scenario: u64,
    deadline: u64,
    /// Whether it is one step in a longer plan. Then it ends once the outcome is clear, and a penalty
    /// stands in for any constraints.
    ends_early: bool,
    /// The arm that wins unless it is clearly beaten.
    incumbent: Option<usize>,
    crn: bool,
    pooled: PooledVariance,
    correlation: CorrelationSums,
}

impl Race {
    /// Spends all that is left. Until a point gives a value, the first one is recommended.
    pub fn open(points: Vec<Vec<f64>>, setting: &Setting<'_>, sampler: &mut Sampler<'_>) -> Self {
        let race = Self::until_clear(points, None, sampler.budget.left(), setting, sampler);
        Self { ends_early: false, ..race }
    }

    /// Spends up to `allowance`, and ends as soon as the outcome is clear.
    pub fn until_clear(
        points: Vec<Vec<f64>>,
        incumbent: Option<usize>,
        allowance: u64,
        setting: &Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Self {
        let arm = |x| Arm { x, feasible: true, ..Arm::default() };
        let allowance = allowance.min(sampler.budget.left());
        Self {
            arms: points.into_iter().map(arm).collect(),
            first_scenario: sampler.reserve(allowance),
            deadline: sampler.budget.used() + allowance,
            ends_early: true,
            incumbent,
            crn: setting.crn,
            ..Self::default()
        }
    }

    fn contenders(&self) -> impl Iterator<Item = usize> {
        (0..self.entered).filter(|&at| self.arms[at].is_contender())
    }

    fn parameters(&self) -> GapParameters {
        let measured = match self.correlation.measured() {
            _ if !self.crn => 0.0,
            high if high > HIGH_CORRELATION => 1.0,
            measured => measured,
        };
        let safe = if self.crn { self.correlation.safe() } else { 0.0 };
        let prior = POOLED_VARIANCE_WEIGHT * self.pooled.estimate();
        GapParameters {
            measured,
            safe,
            prior,
            leader_variance: self.arms[self.leader].variance_of_mean(prior),
        }
    }

    #[inline(always)]
    fn gap(&self, at: usize, parameters: GapParameters) -> Gap {
        let GapParameters { measured, safe, prior, leader_variance } = parameters;
        let arm = &self.arms[at];
        let leader = &self.arms[self.leader];
        let shared = arm.means.len().min(leader.means.len()) - 1;
        let on_shared_scenarios = arm.means[shared] - leader.means[shared];
        let on_all_scenarios = arm.losses.mean - leader.losses.mean;
        let mean = measured * on_shared_scenarios + (1.0 - measured) * on_all_scenarios;
        let arm_variance = arm.variance_of_mean(prior);
        // The variances of the mean with fewer observations, and of that with more.
        let (fewer, more) = if arm.losses.count <= leader.losses.count {
            (arm_variance, leader_variance)
        } else {
            (leader_variance, arm_variance)
        };
        let variance = (1.0 - safe) * ((1.0 + safe) * fewer + (1.0 - safe) * more);
        if arm.failed + leader.failed == 0 {
            return Gap { mean, variance };
        }
        // The noise of a scenario on which one of the two failed does not cancel.
        let unmatched = |arm: &Arm| arm.failed as f64 / (arm.count() + arm.failed as f64);
        let unmatched_share = (unmatched(arm) + unmatched(leader)).min(1.0);
        Gap { mean, variance: variance + safe * fewer * unmatched_share }
    }

    /// The winner, and then the other feasible points from best to worst.
    pub fn ranking(&self) -> Vec<usize> {
        let parameters = self.parameters();
        let mut ranking: Vec<usize> = self.contenders().collect();
        let gap = |at: usize| self.gap(at, parameters).mean;
        ranking.sort_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        ranking.sort_by_key(|&at| at != self.winner());
        ranking
    }

    fn winner(&self) -> usize {
        match self.incumbent.filter(|&at| at != self.leader && self.arms[at].is_contender()) {
            Some(incumbent) => {
                let gap = self.gap(incumbent, self.parameters());
                if gap.mean > OVERTURNING_ERRORS * gap.variance.sqrt() {
                    self.leader
                } else {
                    incumbent
                }
            }
            None => self.leader,
        }
    }

    pub fn point(&self, at: usize) -> &[f64] {
        &self.arms[at].x
    }

    /// The arm to sample next, if any is worth it.
    fn choose(&self, setting: &Setting<'_>) -> Option<usize> {
        if self.entered < self.arms.len() {
            return Some(self.entered);
        }
        if !setting.noisy {
            return None;
        }
        let leader = &self.arms[self.leader];
        // One failure does not rule a point out. It is tried again each time that the leader's sample doubles.
        let is_due = |arm: &Arm| {
            arm.asked == arm.failed
                && (!leader.is_contender() || leader.asked.ilog2() as u64 + 1 >= arm.failed)
        };
        let due = self.unproven.iter().copied().filter(|&at| is_due(&self.arms[at]));
        let least_asked = |at: &usize| self.arms[*at].asked;
        if let Some(at) = due.min_by_key(least_asked) {
            return Some(at);
        }
        if !self.unproven.is_empty() && self.contenders().nth(1).is_none() {
            // There is nothing to compare yet, so the workers go to the points in turn.
            let worth_asking =
                |&at: &usize| self.arms[at].failed == 0 || self.arms[at].is_contender();
            let unproven = self.unproven.iter().copied();
            return self.contenders().chain(unproven).filter(worth_asking).min_by_key(least_asked);
        }
        self.neglected().or_else(|| self.leader_or_rival())
    }

    /// A point that has had less than its least share. A rare loss that no sample has shown yet
    /// makes any evidence look decisive, so no point is ever dropped for good.
    fn neglected(&self) -> Option<usize> {
        let least = self.arms[self.leader].asked / (LEADER_PER_RIVALS * self.arms.len() as u64);
        if self.ends_early || least < 2 {
            return None;
        }
        self.contenders().find(|&at| self.arms[at].asked < least)
    }

    fn leader_or_rival(&self) -> Option<usize> {
        let parameters = self.parameters();
        let leader = &self.arms[self.leader];
        let mut rival = None;
        // Evidence is half the square of a gap in standard errors.
        let mut closest = f64::INFINITY;
        let mut rivals_weight = 0.0;
        for at in self.contenders().filter(|&at| at != self.leader) {
            let Gap { mean: gap, variance } = self.gap(at, parameters);
            let arm = &self.arms[at];
            let asked = arm.asked as i64 as f64;
            let is_worse = gap > 0.0 && leader.shortfall == 0.0;
            let worse = if is_worse { (gap * gap / (2.0 * variance)).min(CERTAIN) } else { 0.0 };
            let mut evidence = worse.max(arm.evidence_against);
            closest = evidence.min(closest);
            if arm.asked > arm.losses.count {
                // Observations that are under way are expected to add to the evidence.
                evidence *= asked / arm.count();
            }
            // The logarithm keeps a neglected rival from being forgotten.
            if rival.is_none_or(|(least, _)| evidence + arm.log_asked < least) {
                rival = Some((evidence + arm.log_asked, at));
            }
            rivals_weight += (asked - 1.0) * asked;
        }
        let (_, rival) = rival?;
        let is_clear = self.pooled.freedom >= FEWEST_BATCHES
            && closest > DECISIVE_ERRORS * DECISIVE_ERRORS / 2.0;
        if self.ends_early && is_clear {
            return None;
        }
        // The balance between the leader and all rivals that Chen and others (2000) found best.
        let asked = leader.asked as i64 as f64;
        let behind = asked * asked < rivals_weight || leader.asked <= self.arms[rival].asked;
        Some(if behind { self.leader } else { rival })
    }

    /// Asks for the next batch, if one is wanted and affordable.
    fn ask(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let room = sampler.budget.left_before(self.deadline);
        let Some(at) = self.choose(setting).filter(|&at| batch_after(self.arms[at].asked) <= room)
        else {
            return Ok(false);
        };
        if at == self.entered {
            self.entered += 1;
            self.unproven.push(at);
        }
        let arm = &mut self.arms[at];
        let size = batch_after(arm.asked);
        setting.ask(sampler, &arm.x, self.first_scenario + arm.asked, size)?;
        arm.asked += size;
        arm.log_asked = libm::log(arm.asked as i64 as f64);
        self.awaited.push_back(AwaitedBatch { arm: at, size });
        Ok(true)
    }

    fn take_in_failure(&mut self, at: usize, size: u64) {
        let arm = &mut self.arms[at];
        arm.failed += size;
        arm.means.push(arm.losses.mean);
        // While nothing has given a value, the seed may be to blame.
        self.first_scenario += u64::from(!self.arms[self.leader].is_contender());
    }

    fn update_leader(&mut self, changed: usize) {
        if !self.arms[self.leader].is_contender() {
            self.leader = changed;
        }
        let parameters = self.parameters();
        let rivals = if changed == self.leader { 0..self.entered } else { changed..changed + 1 };
        let shortfall = |at: usize| self.arms[at].shortfall - self.arms[self.leader].shortfall;
        let gaps = rivals.filter(|&at| self.arms[at].is_contender()).map(|at| {
            (Score { violation: shortfall(at), loss: self.gap(at, parameters).mean }, at)
        });
        let ahead = gaps.filter(|(gap, _)| *gap < Score { violation: 0.0, loss: 0.0 });
        if let Some((_, at)) =
            ahead.reduce(|best, other| if other.0 < best.0 { other } else { best })
        {
            self.leader = at;
        }
    }

    /// The losses of the oldest batch, which is that of the arm `at`.
    fn take(
        &mut self,
        at: usize,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<Reading<Moments>> {
        let Some(penalty) = setting.penalty.as_mut().filter(|_| setting.noisy && !self.ends_early)
        else {
            return setting.take(sampler);
        };
        Ok(match setting.requests.take(sampler)? {
            // Stand-ins alone give no slacks, so they cannot show a point to be feasible.
            Reading::Value(taken) if taken.row.slacks.is_empty() => Reading::Failed,
            reading => reading.map(|Taken { row, .. }| {
                self.arms[at].add_slacks(
                    &row.slacks,
                    &mut penalty.terms,
                    sampler.budget.confirmation(),
                );
                row.objective
            }),
        })
    }

    fn take_in(&mut self, at: usize, batch: Moments) {
        let before = self.arms[at].losses;
        let arm = &mut self.arms[at];
        arm.losses.merge(batch);
        arm.means.push(arm.losses.mean);
        if before.count == 0 {
            // Its first value also stands for any batches that failed before it.
            arm.means.fill(arm.losses.mean);
            return self.unproven.retain(|&other| other != at);
        }
        let arm = &self.arms[at];
        let leader = &self.arms[self.leader];
        let level = arm.means.len() - 1;
        // Each batch counts once, so that the leader's many observations do not set everyone's variance.
        self.pooled.squares +=
            (arm.losses.root * arm.losses.root - before.root * before.root) / batch.count as f64;
        self.pooled.freedom += 1.0;
        if at != self.leader && level < leader.means.len() {
            let weight = arm.count() * before.count as f64 / batch.count as f64;
            let [a, b] = [arm, leader].map(|arm| arm.means[level] - arm.means[level - 1]);
            self.correlation.add(a, b, weight);
        }
    }
}

impl Stage for Race {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        while setting.requests.has_room(sampler) && self.ask(setting, sampler)? {}
        let Some(AwaitedBatch { arm: at, size }) = self.awaited.pop_front() else {
            return Ok(false);
        };
        let batch = self.take(at, setting, sampler)?;
        let arm = &mut self.arms[at];
        if !arm.feasible || batch == Reading::Infeasible && arm.losses.count == 0 {
            arm.feasible = false;
            self.unproven.retain(|&other| other != at);
        } else if let Some(batch) = sampler.still_feasible(&arm.x, batch)? {
            arm.failed += size - batch.count;
            self.take_in(at, batch);
            self.update_leader(at);
        } else {
            self.take_in_failure(at, size);
        }
        Ok(true)
    }

    fn extend(&mut self, _: &Setting<'_>, sampler: &Sampler<'_>) {
        self.deadline = sampler.budget.whole();
    }

    fn recommendation(&self) -> &[f64] {
        self.point(self.winner())
    }
}
