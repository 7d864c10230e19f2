//! Every confirmation of one search so far. Each is one more look at the same questions.
//!
//! A solution's samples from all looks are pooled. A verdict may rest on any look, so all looks
//! share one chance of error: the first has half, and look k has 1 / (k (k - 1)) of the other half.

use super::assessor::{Caution, figure_gain};
use super::gain::{Pair, gain_of};
use super::{Assessment, Compared, Doubts, Estimate, Quantity, Witnesses};
use crate::goal::{Column, Objectives};
use crate::problem::{Instance, Noise};
use crate::sampler::{Evidence, ObservedColumn, Rows};
use crate::stats::Level;

/// What one look showed of one solution.
pub struct Sampled {
    pub x: Vec<f64>,
    pub exact: Option<f64>,
    pub evidence: Evidence,
    /// Over each other solution of the look.
    pub gains: Vec<(Vec<f64>, ObservedColumn)>,
}

impl Sampled {
    /// In a look at these `points`.
    pub fn unobserved(x: &[f64], exact: Option<f64>, points: &[&[f64]]) -> Self {
        let gains = points.iter().map(|other| (other.to_vec(), ObservedColumn::default()));
        Self { x: x.to_vec(), exact, evidence: Evidence::default(), gains: gains.collect() }
    }

    /// Adds rows on the same scenarios to a `look`, and drops any point that has none.
    pub fn take_in(look: &mut Vec<Self>, observed: &[(Vec<f64>, Rows)], problem: &Instance) {
        let rows_of = |x: &[f64]| observed.iter().find(|(own, _)| own == x).map(|(_, rows)| rows);
        look.retain_mut(|Self { x, evidence, gains, .. }| {
            let Some(ours) = rows_of(x) else { return false };
            evidence.merge(Evidence::of(ours.clone(), problem.goal(), x), problem.goal(), x);
            for (theirs, all) in
                gains.iter_mut().filter_map(|(other, all)| Some((rows_of(other)?, all)))
            {
                let pairs = ours.column(Column::Objective).zip(theirs.column(Column::Objective));
                let gain = |(ours, theirs): (Option<f64>, Option<f64>)| {
                    Some(gain_of(problem.facts.sense, ours?, theirs?))
                };
                all.merge(ObservedColumn::of(&pairs.filter_map(gain).collect::<Vec<_>>()));
            }
            true
        });
    }
}

/// A solution, by all looks at it.
pub struct Assessed {
    pub x: Vec<f64>,
    pub evidence: Evidence,
    pub exact: Option<f64>,
    pub assessment: Assessment,
    pub witnesses: Witnesses,
}

#[derive(Default)]
pub struct Looks(Vec<Vec<Sampled>>);

/// Of the look with this number, from 1.
pub fn level_of(look: usize) -> Level {
    Level { tail: Level::USUAL.tail / (look * (look - 1)).max(1) as f64 }
}

impl Looks {
    pub fn add(&mut self, look: Vec<Sampled>) {
        self.0.push(look);
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    fn each(&self) -> impl Iterator<Item = (Level, &[Sampled])> {
        self.0.iter().zip(1..).map(|(look, number)| (level_of(number), &look[..]))
    }

    /// The looks that had both points, with what each saw of them.
    fn with_both(
        &self,
        ours: &[f64],
        theirs: &[f64],
    ) -> impl Iterator<Item = (Level, [&Sampled; 2])> {
        self.each().filter_map(move |(level, look)| {
            let find = |x: &[f64]| look.iter().find(|sampled| sampled.x == x);
            Some((level, [find(ours)?, find(theirs)?]))
        })
    }

    /// None if no look has shown `x` to be a feasible point.
    pub fn assess(&self, problem: &Instance, x: &[f64], witnesses: Witnesses) -> Option<Assessed> {
        let mut evidence = Evidence::default();
        let mut found: Option<(Assessment, Option<f64>)> = None;
        for (level, look) in self.each() {
            let Some(sampled) = look.iter().find(|sampled| sampled.x == x) else { continue };
            if problem.facts.noise == Noise::None {
                evidence = Evidence::default();
            }
            evidence.merge(sampled.evidence.clone(), problem.goal(), x);
            let values = evidence.moments();
            let is_noise_free = problem.facts.noise == Noise::None && values.count > 0;
            let exact = sampled.exact.or(is_noise_free.then_some(values.mean));
            let earlier = found.as_ref().map(|(earlier, _)| earlier);
            let caution = Caution { level, witnesses: Some(&witnesses), earlier };
            found = Some((Assessment::with(caution, problem, x, &evidence, exact), exact));
        }
        let (assessment, exact) = found?;
        Some(Assessed { x: x.to_vec(), evidence, exact, assessment, witnesses })
    }

    /// Each of several objectives at `ours`, less that at `theirs`, by the looks that had both.
    pub fn changes(
        &self,
        problem: &Instance,
        objectives: &Objectives,
        ours: &Assessed,
        theirs: &Assessed,
    ) -> Vec<Estimate> {
        let mut pooled = [Evidence::default(), Evidence::default()];
        let mut last_level = Level::USUAL;
        for (level, [first, second]) in self.with_both(&ours.x, &theirs.x) {
            for (all, Sampled { x, evidence, .. }) in pooled.iter_mut().zip([first, second]) {
                all.merge(evidence.clone(), problem.goal(), x);
            }
            last_level = level;
        }
        let change = |(at, (column, _))| {
            let sides = [(ours, &pooled[0]), (theirs, &pooled[1])].map(|(side, evidence)| {
                let Assessed { x, witnesses, assessment, .. } = side;
                let estimates: &[Estimate] = &assessment.objectives;
                Compared { x, evidence, witnesses, estimate: estimates[at] }
            });
            Quantity::of(problem.goal(), column).difference(problem, sides, last_level)
        };
        objectives.columns().enumerate().map(change).collect()
    }

    /// By how much `ours` is better than `theirs`, by the looks that had both.
    pub fn gain(
        &self,
        problem: &Instance,
        ours: &Assessed,
        theirs: &Assessed,
        doubts: &mut Doubts,
    ) -> Estimate {
        let sense = problem.facts.sense;
        let values = [ours, theirs].map(|side| side.assessment.value);
        if ours.x == theirs.x || values.iter().all(|value| value.is_exact) {
            return Estimate::exact(gain_of(sense, values[0].mean, values[1].mean));
        }
        let none = ObservedColumn::default();
        let mut pair = Pair { column: Column::Objective, ours: none, theirs: none, gains: none };
        let mut gain = Estimate::of_difference(&pair.gains, Level::USUAL);
        let before = doubts.clone();
        let mut pooled = [Evidence::default(), Evidence::default()];
        for (level, [first, second]) in self.with_both(&ours.x, &theirs.x) {
            if let Some(figure) = &problem.facts.figure {
                for (all, Sampled { x, evidence, .. }) in pooled.iter_mut().zip([first, second]) {
                    all.merge(evidence.clone(), problem.goal(), x);
                }
                let sides = [(ours, &pooled[0]), (theirs, &pooled[1])];
                let sides = sides.map(|(side, evidence)| (&side.x[..], &side.witnesses, evidence));
                gain = figure_gain(problem, figure, sense, sides, level).within(gain);
                continue;
            }
            pair.ours.merge(first.evidence.row.objective);
            pair.theirs.merge(second.evidence.row.objective);
            first
                .gains
                .iter()
                .filter(|(x, _)| *x == theirs.x)
                .for_each(|(_, gains)| pair.gains.merge(*gains));
            doubts.clone_from(&before);
            gain =
                pair.gain(sense, level, [&ours.witnesses, &theirs.witnesses], doubts).within(gain);
        }
        gain
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_looks_together_err_on_one_side_at_most_five_times_in_a_hundred() {
        let total: f64 = (1..=10_000).map(|look| level_of(look).tail).sum();
        assert!(level_of(1) == Level::USUAL && (0.04999..0.05).contains(&total));
    }
}
