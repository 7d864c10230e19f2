//! A model of the fitted outputs' means about the answer, from the stored observations.

use super::scatter::{Scatter, square};
use crate::calls::ObservedPoint;
use crate::goal::{FitData, Row};
use crate::space::Space;
use crate::stats::range;
use crate::surrogate::{
    Frame, OutputModels, OutputSample, Prediction, Span, add_scaled, basis_of, can_model, dot,
    selection,
};

/// It takes the points whose means are within so many times a run's noise of the answer's, in sums of
/// squares. It always takes so many for each parameter and so many more, and never over the most.
const REACH: f64 = 60.0;
const FEWEST_PER_PARAMETER: usize = 4;
const FEWEST: usize = 12;
const MOST_POINTS: usize = 200;
/// Runs scatter as the answer's do at points within so many times that noise, and in any case at the
/// nearest: one for each parameter, and so many more.
const ALIKE: f64 = 6.0;
const FEWEST_ALIKE: usize = 8;
/// No side of its box is shorter than this share of a range.
const THINNEST: f64 = 1e-9;
/// A second fit starts from the noise that the first has found, and has a box along the valley.
const FIT_STEPS: usize = 8;

/// The runs at one point, over the scales of the data.
struct Sample {
    x: Vec<f64>,
    runs: Vec<Vec<f64>>,
    size: usize,
    means: Vec<f64>,
    /// The square of how far those are from the answer's.
    distance: f64,
}

pub struct Emulator<'a> {
    pub space: &'a Space,
    pub frame: Frame,
    pub models: OutputModels,
    /// The answer is the first, and the others follow by their distance.
    samples: Vec<Sample>,
}

impl Sample {
    fn of(point: &ObservedPoint, data: &FitData, scatter: &Scatter) -> Option<Self> {
        let scaled = |row: &Row| {
            data.points().map(|point| row.outputs[point.output] / point.scale).collect()
        };
        let runs: Vec<Vec<f64>> =
            point.calls.iter().filter_map(|(_, outcome)| outcome.row().map(scaled)).collect();
        let mean = |at: usize| runs.iter().map(|run| run[at]).sum::<f64>() / runs.len() as f64;
        let means: Vec<f64> = (0..runs.first()?.len()).map(mean).collect();
        let distance = square(&less(&means, &scatter.means));
        Some(Self { x: point.x.clone(), size: runs.len(), runs, means, distance })
    }
}

/// Makes the `frame` the least box along its axes that holds the `points`.
fn enclose<'x>(frame: &mut Frame, points: impl Iterator<Item = &'x [f64]> + Clone, space: &Space) {
    for number in 0..frame.numbers {
        let slot = frame.owners[number];
        let seen = range(&points.clone().map(|x| frame.along(slot, space, x)).collect::<Vec<_>>());
        frame.spans[slot] = Span { low: seen.low - THINNEST, high: seen.high + THINNEST };
    }
}

/// The sum of at least one of `vectors`, each times its weight.
pub fn combination(weights: &[f64], vectors: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; vectors[0].len()];
    weights.iter().zip(vectors).for_each(|(weight, vector)| add_scaled(&mut sum, *weight, vector));
    sum
}

fn less(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl<'a> Emulator<'a> {
    /// None if the space has no model, or too few points were observed for one.
    pub fn fit(
        data: &FitData,
        space: &'a Space,
        answer: &[f64],
        scatter: &Scatter,
        stored: &[ObservedPoint],
    ) -> Option<Self> {
        let mut frame = (can_model(space) && space.has_numbers()).then(|| Frame::whole(space))?;
        let others = stored.iter().filter(|point| point.x != answer);
        let mut others: Vec<Sample> =
            others.filter_map(|point| Sample::of(point, data, scatter)).collect();
        others.get(2 * frame.numbers + 1)?;
        others.sort_by(|a, b| a.distance.total_cmp(&b.distance));
        let within = |distance: f64| others.partition_point(|sample| sample.distance <= distance);
        let near = within(REACH * scatter.usual_square);
        // A search without noise ends in a heap of points within the error of one data point. They tell
        // little of the means as far out as the intervals reach.
        let heap = within(scatter.usual_square / scatter.means.len() as f64);
        others.truncate(near.max(heap + FEWEST + FEWEST_PER_PARAMETER * frame.numbers));
        others.drain(..heap.saturating_sub(2 * frame.numbers + 2));
        enclose(&mut frame, others.iter().map(|sample| &sample.x[..]).chain([answer]), space);
        let chosen = selection::choose(others.len(), MOST_POINTS, |at| {
            frame.point(space, &others[at].x).coordinates
        });
        let own = Sample {
            x: answer.to_vec(),
            runs: Vec::new(),
            size: scatter.runs,
            means: scatter.means.clone(),
            distance: 0.0,
        };
        let others = others.into_iter().enumerate().filter(|(at, _)| chosen.contains(at));
        let samples: Vec<Sample> =
            [own].into_iter().chain(others.map(|(_, sample)| sample)).collect();
        let fit = |frame: &Frame, earlier: Option<&OutputModels>| {
            let fitted = samples.iter().map(|each| OutputSample {
                point: frame.point(space, &each.x),
                size: each.size as f64,
                values: &each.means,
            });
            OutputModels::fit(frame, &fitted.collect::<Vec<_>>(), earlier, FIT_STEPS)
        };
        let first = fit(&frame, None);
        frame =
            first.aligned(&frame, space, answer, |a, b| dot(&first.changes(a), &first.changes(b)));
        enclose(&mut frame, samples.iter().map(|sample| &sample.x[..]), space);
        let models = fit(&frame, Some(&first));
        Some(Self { space, frame, models, samples })
    }

    pub fn points(&self) -> impl Iterator<Item = &[f64]> {
        self.samples.iter().map(|sample| &sample.x[..])
    }

    /// Of the runs at the nearer points, the nearest first.
    pub fn residuals_near(&self, scatter: &Scatter) -> Vec<Vec<f64>> {
        let predicted = self.models.levels();
        let alike =
            self.samples.partition_point(|sample| sample.distance <= ALIKE * scatter.usual_square);
        let near =
            self.samples.iter().zip(predicted).take(alike.max(FEWEST_ALIKE + self.frame.numbers));
        near.flat_map(|(sample, means)| sample.runs.iter().map(move |run| less(run, &means)))
            .collect()
    }

    /// Unit vectors at right angles in the unit cube, along which the numbers are free to move from the
    /// answer. An idle number is not, and an equality keeps them to where the samples lie.
    pub fn free_axes(&self) -> Vec<Vec<f64>> {
        let (space, answer) = (self.space, &self.samples[0].x);
        let slots = &self.frame.owners[..self.frame.numbers];
        let idle: Vec<usize> = space.idle_slots(answer).collect();
        let step = |change: &dyn Fn(usize) -> f64| -> Vec<f64> {
            slots
                .iter()
                .map(|&slot| if idle.contains(&slot) { 0.0 } else { change(slot) })
                .collect()
        };
        let fraction = |x: &[f64], slot: usize| space.variables()[slot].domain.fraction_of(x[slot]);
        let steps = if space.is_unconstrained() {
            slots.iter().map(|&own| step(&|slot| f64::from(slot == own))).collect()
        } else {
            self.points()
                .map(|x| step(&|slot| fraction(x, slot) - fraction(answer, slot)))
                .collect()
        };
        basis_of(steps, slots.len())
    }

    /// For each of those, how the means change over a unit of length, by their slopes at the answer.
    pub fn slopes(&self) -> Vec<Vec<f64>> {
        let centre = self.frame.point(self.space, &self.samples[0].x);
        let slopes = self.models.slopes_over_ranges(&self.frame, &centre);
        let changes = |axis: &Vec<f64>| self.models.changes(&combination(axis, &slopes));
        self.free_axes().iter().map(changes).collect()
    }

    /// The posterior of each component's change, across the answer along an `axis` of the unit cube: as far
    /// as `reach` on each side, within bounds that suit the box.
    pub fn change_along(&self, axis: &[f64], reach: f64) -> Vec<Prediction> {
        const SHORTEST: f64 = 0.05;
        const LONGEST: f64 = 0.5;
        let Self { frame, space, models, .. } = self;
        let rates: Vec<Vec<f64>> = (0..frame.numbers).map(|number| frame.rates(number)).collect();
        let steps = combination(axis, &rates);
        let length = square(&steps).sqrt();
        let scale = (reach * length).clamp(SHORTEST, LONGEST) / length;
        let [from, to] = [-scale, scale].map(|scale| {
            let centre = frame.point(space, &self.samples[0].x);
            steps
                .iter()
                .enumerate()
                .fold(centre, |point, (number, step)| frame.moved(&point, number, scale * step))
        });
        models
            .components
            .iter()
            .map(|model| model.contrasts(&from, std::slice::from_ref(&to))[0])
            .collect()
    }

    /// Unit vectors at right angles that span those changes.
    pub fn directions(&self) -> Vec<Vec<f64>> {
        basis_of(self.slopes(), self.frame.numbers)
    }
}
