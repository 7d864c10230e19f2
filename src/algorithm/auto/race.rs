//! Finds the best of a list of points by top-two allocation: the next sample goes to the leader or
//! to the rival that is hardest to tell from it (Russo, 2020; Jourdan and others, 2022).
//!
//! Every point meets the same scenarios in the same order. The measured correlation decides how far
//! points are compared on the scenarios they share, and how far by their own means.

use super::Stage;
use super::lab::Lab;
use crate::error::Result;
use crate::sampler::Sampler;
use crate::stats::Moments;

/// A point's variance is drawn towards the pooled one as if by this many observations.
const PRIOR: f64 = 4.0;
/// Standard errors by which the leader must be ahead for a race to end early.
const DECISIVE: f64 = 3.5;
/// Standard errors by which a favourite must trail in order to lose.
const UPSET: f64 = 1.5;

struct Arm {
    x: Vec<f64>,
    losses: Moments,
    /// The mean after each batch. Batches grow, so there are few.
    means: Vec<f64>,
    /// The logarithm of its observations.
    effort: f64,
    feasible: bool,
}

impl Arm {
    fn count(&self) -> f64 {
        self.losses.count as i64 as f64
    }

    fn next_batch(&self) -> u64 {
        (self.losses.count / 8).max(1)
    }
}

pub struct Race {
    arms: Vec<Arm>,
    /// How many arms have had their first observation.
    entered: usize,
    leader: usize,
    first_scenario: u64,
    deadline: u64,
    /// Whether it is one step in a longer plan, and so ends once the outcome is clear.
    duel: bool,
    /// Whether the first point wins unless it is clearly beaten.
    favoured: bool,
    crn: bool,
    /// Squared deviations, and their degrees of freedom.
    pooled: (f64, f64),
    /// Products and mean squares of two arms' surprises on the same scenarios, and how many pairs.
    surprises: (f64, f64, f64),
}

impl Race {
    /// Spends all that is left. The first point must be feasible.
    pub fn open(points: Vec<Vec<f64>>, lab: &mut Lab<'_>) -> Self {
        Self { duel: false, ..Self::duel(points, false, lab.left(), lab) }
    }

    /// Spends up to `allowance`, and ends as soon as the outcome is clear.
    pub fn duel(points: Vec<Vec<f64>>, favoured: bool, allowance: u64, lab: &mut Lab<'_>) -> Self {
        let arm = |x| Arm {
            x,
            losses: Moments::default(),
            means: Vec::new(),
            effort: 0.0,
            feasible: true,
        };
        let allowance = allowance.min(lab.left());
        Self {
            arms: points.into_iter().map(arm).collect(),
            entered: 0,
            leader: 0,
            first_scenario: lab.reserve(allowance),
            deadline: lab.spent() + allowance,
            duel: true,
            favoured,
            crn: lab.crn,
            pooled: (0.0, 0.0),
            surprises: (0.0, 0.0, 0.0),
        }
    }

    fn contenders(&self) -> impl Iterator<Item = usize> {
        (0..self.entered).filter(|&at| self.arms[at].feasible)
    }

    /// The correlation between points on one scenario: as measured, and shrunk for safety.
    fn correlation(&self) -> (f64, f64) {
        let (products, squares, pairs) = self.surprises;
        let measured = if squares > 0.0 { (products / squares).clamp(0.0, 1.0) } else { 1.0 };
        let safe =
            if pairs < 2.0 { 0.0 } else { (1.0 - (1.0 - measured) * (1.0 + 4.0 / pairs)).max(0.0) };
        // With a high correlation, scenarios that only one point has met add little but outliers.
        if self.crn { (if measured > 0.7 { 1.0 } else { measured }, safe) } else { (0.0, 0.0) }
    }

    fn variance(&self, arm: &Arm) -> f64 {
        let pooled = self.pooled.0 / self.pooled.1.max(1.0);
        (arm.losses.root * arm.losses.root + PRIOR * pooled) / (arm.count() - 1.0 + PRIOR)
    }

    /// How much worse than the leader an arm looks, and the variance of that.
    fn gap(&self, at: usize, (measured, safe): (f64, f64)) -> (f64, f64) {
        let (arm, leader) = (&self.arms[at], &self.arms[self.leader]);
        let shared = arm.means.len().min(leader.means.len()) - 1;
        let gap = measured * (arm.means[shared] - leader.means[shared])
            + (1.0 - measured) * (arm.losses.mean - leader.losses.mean);
        let [a, b] = [arm, leader].map(|arm| self.variance(arm) / arm.count());
        let (fewer, more) = if arm.losses.count <= leader.losses.count { (a, b) } else { (b, a) };
        (gap, (1.0 - safe) * ((1.0 + safe) * fewer + (1.0 - safe) * more))
    }

    /// The winner, and then the other feasible points from best to worst.
    pub fn ranking(&self) -> Vec<usize> {
        let correlation = self.correlation();
        let mut ranking: Vec<usize> = self.contenders().collect();
        ranking.sort_by(|&a, &b| self.gap(a, correlation).0.total_cmp(&self.gap(b, correlation).0));
        ranking.sort_by_key(|&at| at != self.winner());
        ranking
    }

    fn winner(&self) -> usize {
        if self.favoured && self.leader != 0 {
            let (gap, variance) = self.gap(0, self.correlation());
            return if gap > UPSET * variance.sqrt() { self.leader } else { 0 };
        }
        self.leader
    }

    pub fn point(&self, at: usize) -> &[f64] {
        &self.arms[at].x
    }

    /// The arm to sample next, if any is worth it.
    fn choose(&self, lab: &Lab<'_>) -> Option<usize> {
        if self.entered < self.arms.len() {
            return Some(self.entered);
        }
        let (correlation, leader) = (self.correlation(), &self.arms[self.leader]);
        let (mut rival, mut closest, mut weight) = (None, f64::INFINITY, 0.0);
        for at in self.contenders().filter(|&at| lab.noisy && at != self.leader) {
            let ((gap, variance), arm) = (self.gap(at, correlation), &self.arms[at]);
            let evidence = if gap > 0.0 { (gap * gap / (2.0 * variance)).min(1e9) } else { 0.0 };
            // The logarithm keeps a neglected rival from being forgotten.
            if rival.is_none_or(|(least, _)| evidence + arm.effort < least) {
                rival = Some((evidence + arm.effort, at));
            }
            closest = evidence.min(closest);
            weight += (arm.count() - 1.0) * arm.count();
        }
        let (_, rival) = rival?;
        if self.duel && self.pooled.1 >= 4.0 && closest > DECISIVE * DECISIVE / 2.0 {
            return None;
        }
        // The balance between the leader and all rivals that Chen and others (2000) found best.
        let behind = leader.count() * leader.count() < weight
            || leader.losses.count <= self.arms[rival].losses.count;
        Some(if behind { self.leader } else { rival })
    }

    fn take_in(&mut self, at: usize, batch: Moments) {
        let before = self.arms[at].losses;
        let arm = &mut self.arms[at];
        arm.losses.merge(batch);
        arm.means.push(arm.losses.mean);
        arm.effort = libm::log(arm.count());
        let (arm, leader) = (&self.arms[at], &self.arms[self.leader]);
        let level = arm.means.len() - 1;
        if level == 0 {
            return;
        }
        // Each batch counts once, so that the leader's many observations do not set everyone's variance.
        self.pooled.0 +=
            (arm.losses.root * arm.losses.root - before.root * before.root) / batch.count as f64;
        self.pooled.1 += 1.0;
        if at != self.leader && level < leader.means.len() {
            let weight = arm.count() * before.count as f64 / batch.count as f64;
            let [a, b] = [arm, leader].map(|arm| arm.means[level] - arm.means[level - 1]);
            let (products, squares, pairs) = self.surprises;
            self.surprises =
                (products + weight * a * b, squares + weight * (a * a + b * b) / 2.0, pairs + 1.0);
        }
    }
}

impl Stage for Race {
    fn step(&mut self, lab: &mut Lab<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let fits = |&at: &usize| {
            lab.spent() + self.arms[at].next_batch() <= self.deadline
                && self.arms[at].next_batch() <= lab.left()
        };
        let Some(at) = self.choose(lab).filter(fits) else { return Ok(false) };
        let (arm, entering) = (&self.arms[at], at == self.entered);
        match lab.observe(
            sampler,
            &arm.x,
            self.first_scenario + arm.losses.count,
            arm.next_batch(),
        )? {
            None if entering && at > 0 => self.arms[at].feasible = false,
            batch => self.take_in(at, sampler.still_feasible(&self.arms[at].x, batch)?),
        }
        self.entered += usize::from(entering);
        let correlation = self.correlation();
        let changed = if at == self.leader { 0..self.entered } else { at..at + 1 };
        let gaps = changed
            .filter(|&at| self.arms[at].feasible)
            .map(|at| (self.gap(at, correlation).0, at));
        if let Some((_, at)) = gaps.filter(|(gap, _)| *gap < 0.0).min_by(|a, b| a.0.total_cmp(&b.0))
        {
            self.leader = at;
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        self.point(self.winner())
    }
}
