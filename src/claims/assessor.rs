//! Turns a fresh sample into an [`Assessment`]: an interval for each mean and figure, and the verdicts.

use super::assessment::{Assessment, NamedEstimate, Standing, Verdict};
use super::doubts::margins;
use super::figures::BoundedFigure;
use super::gain::gain_of;
use super::{Doubts, Estimate, Witnesses};
use crate::calls::FailedCalls;
use crate::goal::{
    Column, Figure, NamedOutput, OutputConstraint, SampledFigure, Sense, Shown, Term, named_outputs,
};
use crate::problem::{Instance, Noise};
use crate::sampler::{Evidence, ObservedColumn};
use crate::stats::rare::Margins;
use crate::stats::{Interval, Level, ROUNDING, Statistic, Summary};

/// What an assessment allows for, beyond its own sample.
#[derive(Clone, Copy, Default)]
pub struct Caution<'a> {
    /// Of the slacks' intervals, and so of the verdicts.
    pub level: Level,
    pub witnesses: Option<&'a Witnesses>,
    /// Of a part of the same sample, at an earlier look.
    pub earlier: Option<&'a Assessment>,
}

/// One solution's sample, while its columns are estimated.
struct Assessor<'a> {
    problem: &'a Instance,
    x: &'a [f64],
    evidence: &'a Evidence,
    caution: Caution<'a>,
    doubts: Doubts,
}

impl<'a> Assessor<'a> {
    fn estimate(&mut self, at: Column, level: Level) -> Estimate {
        let goal = self.problem.goal();
        match goal.figure(at) {
            Some(figure) => self.figure(figure, &goal.title(at), level),
            None => self.mean(at, level),
        }
    }

    fn is_certain(&self, at: Column) -> bool {
        self.problem.facts.noise == Noise::None
            || self.evidence.failed.failures == 0 && self.problem.goal().is_certain(at)
    }

    fn mean(&mut self, at: Column, level: Level) -> Estimate {
        let goal = self.problem.goal();
        let Some(column) = self.evidence.row.get(at).filter(|column| column.moments.count > 0)
        else {
            return Estimate::of(&ObservedColumn::default(), level);
        };
        if self.is_certain(at) {
            return Estimate::exact(column.moments.mean);
        }
        let title = goal.title(at);
        let ends = goal.formula(at).and_then(|column| column.ends.as_ref());
        let ends = ends.map(|ends| ends.formulas.each_ref().map(|end| end.value(self.x, 1.0)));
        let of_two = ends.and_then(|ends| Estimate::of_two_values(column, ends, level));
        let plain = of_two.unwrap_or_else(|| {
            let jump = goal.formula(at).map_or(0.0, |column| column.formula.chance_jump(self.x));
            self.doubts.examine(&title, column);
            Estimate::allowing_for(jump, column, level)
        });
        let Some(rare) = self.caution.witnesses.and_then(|found| found.rare.get(at)) else {
            return plain;
        };
        let known = of_two.and(ends.as_ref()).map_or(&[][..], |ends| ends);
        self.doubts.allow_for(&title, plain, margins(rare, column, known, level), rare.furthest())
    }

    /// None if the sample is too small for it.
    fn term(&mut self, term: Term, summary: &Summary, level: Level) -> Option<Interval> {
        let Term { statistic, column: at } = term;
        if statistic == Statistic::Mean {
            return self.mean(at, level).interval;
        } else if self.is_certain(at) {
            return Some(Interval::at(summary.estimate));
        }
        let column = self.evidence.row.get(at)?;
        let own = statistic.interval(self.evidence.runs.columns().get(at)?, summary, level)?;
        let witnesses = self.caution.witnesses;
        let rare = witnesses.and_then(|found| found.rare.get(at));
        let Margins { below, above } =
            rare.map_or(Margins::default(), |rare| margins(rare, column, &[], level));
        // What outcomes that the sample has missed would add to it.
        let unseen = match statistic {
            Statistic::Cvar(p) => above / (1.0 - p),
            Statistic::Sd => {
                let furthest = rare.and_then(|rare| rare.furthest()).unwrap_or(0.0);
                libm::hypot(summary.estimate, ((below + above) * furthest.abs()).sqrt())
                    - summary.estimate
            }
            _ => return Some(own),
        };
        let margins = Margins { below: 0.0, above: unseen };
        let found = Estimate::of_figure(summary.estimate, Some(own)).with_margins(margins).interval;
        // Runs that never differ say nothing of a spread or a tail, unless a far larger sample agrees.
        found.filter(|ends| {
            ends.width() > 0.0 || witnesses.is_some_and(|found| !found.further.objective.is_empty())
        })
    }

    fn bounded<'s>(
        &mut self,
        figure: &'s Figure,
        sampled: &'s SampledFigure,
        level: Level,
    ) -> Option<BoundedFigure<'s>>
    where
        'a: 's,
    {
        // The skewness of one term is no reason to doubt the whole.
        let doubts = self.doubts.clone();
        let terms = figure.terms.iter().zip(&sampled.summaries);
        let terms: Option<_> =
            terms.map(|(term, summary)| self.term(*term, summary, level)).collect();
        self.doubts = doubts;
        let terms = terms.filter(|_| sampled.moments().count >= figure.fewest_runs())?;
        Some(BoundedFigure { figure, x: self.x, sampled, terms })
    }

    fn figure(&mut self, figure: &Figure, title: &str, level: Level) -> Estimate {
        let Some(sampled) = figure.on(self.x, self.evidence.runs.columns()) else {
            return Estimate::of(&ObservedColumn::default(), level);
        };
        if sampled.estimate.is_finite()
            && figure.terms.iter().all(|term| self.is_certain(term.column))
        {
            return Estimate::exact(sampled.estimate);
        }
        let interval =
            self.bounded(figure, &sampled, level).and_then(|found| found.interval(level));
        if interval.is_none() {
            self.doubts.note_withheld(title, figure.fewest_runs());
        }
        Estimate::of_figure(sampled.estimate, interval)
    }

    fn named(&mut self, name: &str, figure: &Figure) -> NamedEstimate {
        let estimate = self.figure(figure, &format!("`{name}`"), Level::USUAL);
        self.with_form(name, estimate, figure)
    }

    /// `estimate` is of the `figure`, or of that with a fixed limit taken out.
    fn with_form(&self, name: &str, estimate: Estimate, figure: &Figure) -> NamedEstimate {
        let runs = |term: &Term| {
            let runs = self.evidence.runs.columns().get(term.column)?;
            Some((runs, crate::stats::mean(runs.get(..).filter(|runs| !runs.is_empty())?)))
                .filter(|_| term.statistic == Statistic::Mean)
        };
        let is_close = |value: f64| (value - estimate.mean).abs() <= 1e-9;
        // A part is never more than its whole, and is either counted or sometimes all of it.
        let is_part = |part: &[f64], whole: &[f64]| {
            let pairs = || part.iter().zip(whole);
            pairs().all(|(part, whole)| (0.0..=*whole).contains(part))
                && (pairs().any(|(part, whole)| part == whole)
                    || part.iter().all(|part| part.fract() == 0.0))
        };
        let terms: Option<Vec<_>> = figure.terms.iter().map(runs).collect();
        let is_share = match terms.as_deref() {
            Some([(only, mean)]) => {
                is_close(*mean) && only.iter().all(|run| [0.0, 1.0].contains(run))
            }
            Some([(a, of_a), (b, of_b)]) => {
                is_close(of_a / of_b) && is_part(a, b) || is_close(of_b / of_a) && is_part(b, a)
            }
            _ => false,
        };
        NamedEstimate { is_share, ..NamedEstimate::new(name, estimate) }
    }

    fn side(&mut self, at: usize, slack: Estimate) -> Option<NamedEstimate> {
        let goal = self.problem.goal();
        let (name, shown) = goal.sides[at].as_ref()?;
        let (limit, is_greater) = match shown {
            Shown::Own(figure) => return Some(self.named(name, figure)),
            Shown::FromSlack { limit, is_greater } => (limit.value(self.x, 1.0), *is_greater),
        };
        let estimate = if is_greater { slack } else { slack.negated() }.shifted(limit);
        Some(match goal.figure(Column::Slack(at)) {
            Some(figure) => self.with_form(name, estimate, figure),
            None => NamedEstimate::new(name, estimate),
        })
    }

    fn standing(&mut self, at: usize, constraint: &OutputConstraint) -> Standing {
        let FailedCalls { failures, calls } = self.evidence.failed;
        let size = calls - failures;
        let mut slack = self.estimate(Column::Slack(at), self.caution.level);
        let fewest = if slack.is_exact { 0 } else { constraint.fewest_observations() };
        if let Some(earlier) = self.caution.earlier.filter(|earlier| earlier.samples >= fewest) {
            slack = slack.within(earlier.constraints[at].slack);
        }
        // Wilson's interval is sound at any size, and Student's is not.
        let is_sound = size >= fewest || constraint.chance.is_some();
        let ends =
            slack.interval.map(|interval| interval.ends().map(|end| constraint.is_met_by(end)));
        let verdict = match ends {
            Some([true, _]) if is_sound && !self.evidence.failed.are_most() => Verdict::Met,
            Some([_, false]) if is_sound => Verdict::Violated,
            _ => Verdict::Unsure,
        };
        if verdict == Verdict::Unsure && size < fewest && !slack.is_withheld() {
            self.doubts.note_unconfirmable(constraint);
        }
        let holds = constraint.is_met_by(slack.mean);
        let formula = self.problem.goal().formula(Column::Slack(at));
        let is_ratio = formula.is_some_and(|column| column.formula.divides_by_output());
        let has_statistics = formula
            .is_some_and(|column| column.figure.is_some() || column.formula.has_statistics());
        let side = self.side(at, slack);
        Standing {
            text: constraint.text.clone(),
            slack,
            verdict,
            holds,
            is_ratio,
            side,
            has_statistics,
        }
    }
}

impl Assessment {
    /// By the sample alone. An `exact` value takes the place of the objective's mean.
    pub fn new(problem: &Instance, x: &[f64], evidence: &Evidence, exact: Option<f64>) -> Self {
        Self::with(Caution::default(), problem, x, evidence, exact)
    }

    pub fn with(
        caution: Caution<'_>,
        problem: &Instance,
        x: &[f64],
        evidence: &Evidence,
        exact: Option<f64>,
    ) -> Self {
        let goal = problem.goal();
        let mut assessor = Assessor { problem, x, evidence, caution, doubts: Doubts::default() };
        let value = exact
            .map_or_else(|| assessor.estimate(Column::Objective, Level::USUAL), Estimate::exact);
        let further =
            goal.objective_columns().skip(1).map(|at| assessor.estimate(at, Level::USUAL));
        let objectives = goal.objectives.iter().map(|_| value).chain(further).collect();
        let of_the_value = assessor.doubts.clone();
        let mut outputs = Vec::new();
        for NamedOutput { name, columns, .. } in named_outputs(&goal.outputs) {
            outputs.extend(columns.map(|at| NamedEstimate {
                unit: goal.units.get(name).cloned(),
                ..NamedEstimate::new(
                    &goal.outputs[at],
                    assessor.estimate(Column::Output(at), Level::USUAL),
                )
            }));
        }
        // A fit claims nothing of each output's mean by itself.
        if goal.data.is_some() {
            assessor.doubts = of_the_value;
        }
        let measures =
            goal.measures.iter().map(|each| assessor.named(&each.name, &each.figure)).collect();
        let constraints = goal.constraints.iter().enumerate();
        let constraints = constraints.map(|(at, each)| assessor.standing(at, each)).collect();
        let FailedCalls { failures, calls } = evidence.failed;
        Self {
            value,
            objectives,
            outputs,
            measures,
            constraints,
            samples: calls - failures,
            failures,
            doubts: assessor.doubts,
        }
    }
}

/// By how much a figure is better at one point than at another. Each has its witnesses,
/// and evidence from the same scenarios.
pub(super) fn figure_gain(
    problem: &Instance,
    figure: &Figure,
    sense: Sense,
    sides: [(&[f64], &Witnesses, &Evidence); 2],
    level: Level,
) -> Estimate {
    let sampled = sides.map(|(x, _, evidence)| figure.on(x, evidence.runs.columns()));
    let estimates = sampled.each_ref().map(|own| own.as_ref().map_or(f64::NAN, |own| own.estimate));
    let mean = gain_of(sense, estimates[0], estimates[1]);
    let [ours, theirs] = [0, 1].map(|side| {
        let ((x, witnesses, evidence), sampled) = (sides[side], sampled[side].as_ref()?);
        let caution = Caution { witnesses: Some(witnesses), ..Caution::default() };
        let mut assessor = Assessor { problem, x, evidence, caution, doubts: Doubts::default() };
        let bounded = assessor.bounded(figure, sampled, level)?;
        bounded.interval(level)?;
        let runs: Vec<_> = evidence.runs.by_scenario(sampled.pseudo_values.as_deref()?).collect();
        Some((runs, bounded.excess(level)?))
    });
    let interval = ours.zip(theirs).and_then(|((ours, our_excess), (theirs, their_excess))| {
        let gain =
            |(ours, theirs): (Option<f64>, Option<f64>)| Some(gain_of(sense, ours?, theirs?));
        let gains: Vec<f64> = ours.into_iter().zip(theirs).filter_map(gain).collect();
        let plain = Estimate::of_difference(&ObservedColumn::of(&gains), level).interval?;
        // Of our value less theirs.
        let [below, above] =
            [our_excess.below.max(their_excess.above), our_excess.above.max(their_excess.below)];
        let [below, above] = if sense == Sense::Max { [below, above] } else { [above, below] };
        let rounding = ROUNDING * (estimates[0].abs() + estimates[1].abs());
        Some(Interval::new(
            plain.low.min(mean) - below - rounding,
            plain.high.max(mean) + above + rounding,
        ))
    });
    Estimate::of_figure(mean, interval)
}
