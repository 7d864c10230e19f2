//! Tests of the Gaussian process against textbook formulas, and on data whose noise is known.

use super::kernel::{Kernel, matern};
use super::*;
use crate::random::{Rng, below, normal, unit};
use crate::space::{Space, Variable};
use crate::stats::Moments;
use crate::testing::near;

const LEAST: FitGoal = FitGoal::of(Focus::Least);
const ONCE: PlannedSample = PlannedSample { size: 1.0, scenarios: None };

fn square() -> Space {
    Space::new(vec![Variable::real("a", -1.0, 1.0), Variable::real("b", -1.0, 1.0)]).unwrap()
}

fn anywhere(rng: &mut Rng) -> [f64; 2] {
    [2.0 * unit(rng) - 1.0, 2.0 * unit(rng) - 1.0]
}

fn point(x: [f64; 2]) -> Point {
    Frame::whole(&square()).point(&square(), &x)
}

fn datum(x: [f64; 2], value: f64, scenarios: Option<u64>) -> Datum {
    Datum { point: point(x), value, size: 1.0, scenarios, memo: Memo::default() }
}

/// Fitted twice, as the second fit knows the residuals of the first.
fn fitted(data: &mut [Datum]) -> Surrogate {
    let frame = Frame::whole(&square());
    let first = Surrogate::fit(&frame, data, LEAST, None, 10);
    Surrogate::fit(&frame, data, LEAST, Some(&first), 5)
}

fn valley([a, b]: [f64; 2]) -> f64 {
    3.0 * (a - 0.3) * (a - 0.3) + libm::sin(3.0 * b) + a * b
}

fn noisy_valley(count: usize, rng: &mut Rng) -> Vec<Datum> {
    let observe = |_| {
        let x = anywhere(rng);
        datum(x, valley(x) + 0.3 * normal(rng), None)
    };
    (0..count).map(observe).collect()
}

#[test]
fn the_kernel_is_the_sum_of_its_textbook_parts() {
    // (1 + √5 + 5/3) exp(-√5)
    assert!((matern(1.0) - 0.523_994_108_831_820_3).abs() < 1e-15 && matern(0.0) == 1.0);
    let frame = Frame::whole(&square());
    let parts = vec![Part::Polynomial(Group::Linear), Part::Rough, Part::Smooth, Part::Shift];
    // The amplitudes, the lengths of a and b, and the smooth part's relative length.
    let logs = [2.0, 3.0, 0.5, 7.0, 1.0, 0.5, 2.0].map(libm::log).to_vec();
    let kernel = Kernel::new(&Hyperparameters { parts, logs }, &frame);
    // They are 0.6 and 0.8 lengths apart, which makes 1.
    let points = [point([0.2, 0.1]), point([0.8, 0.5])];
    let mut covariance = kernel.signal(&points, &Cloud::of(points.to_vec()));
    let linear = 4.0 * 3.0 * (0.2 * 0.8 + 0.1 * 0.5) / 2.0;
    let signal = 4.0 + linear + 9.0 * 0.523_994_108_831_820_3 + 0.25 * libm::exp(-1.0 / 8.0);
    assert!((covariance[(0, 1)] - signal).abs() < 1e-12);
    assert!((covariance[(1, 1)] - kernel.signal_at(&points[1])).abs() < 1e-12);
    for (other, shared) in [(Some(2), 0.0), (None, 0.0), (Some(1), 49.0)] {
        let exposures = [Some(1), other].map(|scenarios| Exposure {
            size_ratio: 1.0,
            scenarios,
            ..Exposure::default()
        });
        kernel.add_noise(&Cloud::of(points.to_vec()), &exposures, &mut covariance);
        assert!((covariance[(0, 1)] - signal - shared).abs() < 1e-12);
    }
}

#[test]
fn the_gradient_is_the_slope_of_the_likelihood() {
    let variables = vec![
        Variable::real("a", -1.0, 1.0),
        Variable::choice("c", &["x", "y", "z"]),
        Variable::integer("n", 0, 9),
    ];
    let space = Space::new(variables).unwrap();
    let mut rng = Rng::new(1);
    let frame = Frame::whole(&space);
    let draw = |_| {
        let mut x = [0.0; 3];
        space.draw(&mut rng, &mut x);
        frame.point(&space, &x)
    };
    let cloud = Cloud::of((0..21).map(draw).collect());
    let exposure = |_| Exposure {
        size_ratio: 1.0,
        height: unit(&mut rng),
        local: 0.5 + unit(&mut rng),
        least: 0.01,
        scenarios: Some(below(&mut rng, 4)).filter(|&block| block > 0),
    };
    let exposures: Vec<Exposure> = (0..21).map(exposure).collect();
    let values: Vec<f64> = (0..21).map(|_| normal(&mut rng)).collect();
    let likelihood =
        Likelihood { frame: &frame, cloud: &cloud, exposures: &exposures, values: &values };
    let mut hyper = Hyperparameters::expected(&frame, Focus::Zero, true);
    hyper.logs.iter_mut().for_each(|log| *log += unit(&mut rng));
    let solved = likelihood.solve(&hyper);
    for (at, slope) in likelihood.derivatives(&hyper, &solved).gradient.into_iter().enumerate() {
        let loss_after = |step: f64| {
            let mut moved = hyper.clone();
            moved.logs[at] += step;
            likelihood.solve(&moved).loss
        };
        let measured = (loss_after(1e-5) - loss_after(-1e-5)) / 2e-5;
        assert!((slope - measured).abs() < 1e-6, "{at}: {slope} and {measured}");
    }
    assert!(likelihood.maximize(&mut hyper, 10).loss < solved.loss - 1.0);
}

#[test]
fn the_posterior_of_two_data_is_that_of_the_conditional_normal() {
    let xs = [[-0.5, 0.2], [0.4, 0.9], [0.1, -0.3]];
    let mut data = [datum(xs[0], 10.0, None), datum(xs[1], 14.0, None)];
    let model = Surrogate::fit(&Frame::whole(&square()), &mut data, LEAST, None, 0);
    let kernel = &model.solved.kernel;
    let points = xs.map(point);
    let k = kernel.signal(&points, &Cloud::of(points.to_vec()));
    let [a, b] = [0, 1].map(|i| k[(i, i)] + kernel.independent(&model.exposures[i]));
    let determinant = a * b - k[(0, 1)] * k[(0, 1)];
    let weights = [
        (b * k[(0, 2)] - k[(0, 1)] * k[(1, 2)]) / determinant,
        (a * k[(1, 2)] - k[(0, 1)] * k[(0, 2)]) / determinant,
    ];
    let prior = |i: usize| BOWL * points[i].terms[0];
    let value = 0.5_f64.sqrt();
    let mean = prior(2) + weights[0] * (-value - prior(0)) + weights[1] * (value - prior(1));
    let variance = k[(2, 2)] - weights[0] * k[(0, 2)] - weights[1] * k[(1, 2)];
    let prediction = model.predict(&points[2..])[0];
    assert!(
        (prediction.mean - mean).abs() < 1e-5 && (prediction.sd - variance.sqrt()).abs() < 1e-9
    );
    assert!((model.level(&points[2]) - (12.0 + 8.0_f64.sqrt() * mean)).abs() < 1e-5);

    // A sample moves its own mean by the signal's variance over its own standard deviation, and
    // leaves less of that for a second one.
    let mut posterior = model.posterior(&points[2..], &[ONCE]);
    let noise = model.noise(&points[2]).whole;
    let shift_of = |variance: f64| variance / (variance + noise * noise).sqrt();
    let mut shift = [0.0];
    posterior.shifts(0, 1.0, &mut shift);
    assert!((shift[0] - shift_of(variance)).abs() < 1e-6);
    posterior.expect(0);
    posterior.shifts(0, 1.0, &mut shift);
    assert!((shift[0] - shift_of(1.0 / (1.0 / variance + 1.0 / (noise * noise)))).abs() < 1e-6);
}

#[test]
fn a_fit_finds_the_noise_and_its_errors_are_no_larger_than_it_says() {
    let mut rng = Rng::new(2);
    let mut noises = Vec::new();
    let mut squares = Vec::new();
    for _ in 0..60 {
        let model = fitted(&mut noisy_valley(80, &mut rng));
        let x = anywhere(&mut rng);
        let prediction = model.predict(&[point(x)])[0];
        let errors = (prediction.mean - model.units.standardize(valley(x))) / prediction.sd;
        squares.push(errors * errors);
        noises.push(model.noise(&point(x)).whole * model.units.scale);
    }
    let noises = Moments::of(&noises);
    let squares = Moments::of(&squares);
    assert!(near(noises.mean, 0.3, noises.se().unwrap()), "{noises:?}");
    assert!(near(squares.mean.max(1.0), 1.0, squares.se().unwrap()), "{squares:?}");
}

#[test]
fn noise_that_scenarios_share_cancels_only_if_they_are_known() {
    let error = |are_known: bool| {
        let mut rng = Rng::new(3);
        let shifts: Vec<f64> = (0..6).map(|_| 2.0 * normal(&mut rng)).collect();
        let observe = |at: usize| {
            let x = anywhere(&mut rng);
            datum(x, valley(x) + shifts[at / 10], are_known.then_some(at as u64 / 10))
        };
        let model = fitted(&mut (0..60).map(observe).collect::<Vec<_>>());
        let errors =
            (0..50).map(|_| anywhere(&mut rng)).map(|x| model.level(&point(x)) - valley(x));
        Moments::of(&errors.collect::<Vec<_>>()).sd().unwrap()
    };
    assert!(error(true) < error(false) / 10.0, "{} and {}", error(true), error(false));
}

#[test]
fn the_level_and_scale_of_the_values_change_nothing() {
    let predict = |shift: f64, scale: f64| {
        let mut rng = Rng::new(4);
        let observe = |_| {
            let x = anywhere(&mut rng);
            datum(x, shift + scale * (valley(x) + normal(&mut rng)), None)
        };
        let model = fitted(&mut (0..30).map(observe).collect::<Vec<_>>());
        let Prediction { mean, sd } = model.predict(&[point([0.1, 0.2])])[0];
        [mean, sd]
    };
    for (shift, scale) in [(1e4, 1.0), (0.0, 1e-12), (0.0, 1e12), (-7e200, 3e200)] {
        assert_eq!(predict(shift, scale), predict(0.0, 1.0), "{shift}, {scale}");
    }
}

#[test]
fn constant_repeated_and_wild_data_give_a_finite_posterior() {
    let mut rng = Rng::new(5);
    let values: [fn(usize) -> f64; 4] =
        [|_| 0.0, |_| 1e12, |at| (at % 2) as f64, |at| libm::pow(10.0, (at % 25) as f64 - 12.0)];
    for (value, count) in values.into_iter().flat_map(|value| [1, 2, 40].map(|n| (value, n))) {
        for (places, scenarios) in [(1, None), (1, Some(0)), (3, Some(0)), (40, None)] {
            let xs: Vec<[f64; 2]> = (0..places).map(|_| anywhere(&mut rng)).collect();
            let observe = |at| datum(xs[at % places], value(at), scenarios);
            let model = fitted(&mut (0..count).map(observe).collect::<Vec<_>>());
            let points = [point(xs[0]), point([1.0, 1.0])];
            let posterior = model.posterior(&points, &[ONCE; 2]);
            let mut shifts = [0.0; 2];
            posterior.shifts(0, 3.0, &mut shifts);
            let mut numbers = posterior.means.iter().chain(&shifts);
            assert!(numbers.all(|number| number.is_finite()), "{count} data at {places} places");
        }
    }
}

#[test]
fn contrasts_and_held_out_errors_follow_from_the_joint_posterior() {
    let frame = Frame::whole(&square());
    let mut data = noisy_valley(30, &mut Rng::new(9));
    let goal = FitGoal::of(Focus::All);
    let model = Surrogate::fit(&frame, &mut data, goal, None, 10);
    let pair = [point([0.1, 0.2]), point([0.3, -0.4])];
    let joint = model.posterior(&pair, &[ONCE; 2]);
    let contrast = model.contrasts(&pair[0], &pair)[1];
    let among = &joint.with_signal;
    let variance = among[(0, 0)] + among[(1, 1)] - 2.0 * among[(0, 1)];
    assert!((contrast.mean - (joint.means[1] - joint.means[0])).abs() < 1e-9);
    assert!((contrast.sd * contrast.sd - variance).abs() < 1e-9);

    let values: Vec<f64> = data.iter().map(|datum| model.units.standardize(datum.value)).collect();
    let cloud = Cloud::of(model.cloud.points[1..].to_vec());
    let others = Likelihood {
        frame: &frame,
        cloud: &cloud,
        exposures: &model.exposures[1..],
        values: &values[1..],
    };
    let solved = others.solve(&model.hyper);
    let predicted =
        dot(solved.kernel.signal(&model.cloud.points[..1], &cloud).row(0), &solved.weights);
    assert!((model.held_out_errors()[0] - (values[0] - predicted)).abs() < 1e-9);
}
