//! Uniform sampling (Vidyasagar): draw points, observe each on the same scenarios, keep the best.

use super::{
    ALPHA, Algorithm, AlgorithmKind, Context, Draws, EPSILON, Forecast, Horizon, Method, RANGE,
    Search, Status, Step, Stop, read_range,
};
use crate::diagnostics::{Result, limits};
use crate::input::{Exemption, Key, Shape, Table};
use crate::problem::{Facts, Noise};
use crate::random::Rng;
use crate::sampler::{Sample, Sampler};
use crate::space::FeasibleDraws;
use crate::theory::bounds::{Goal, UniformSizes, uniform_sizes};
use crate::tour::Roads;
use crate::wording::{number, phrase};

const UNIFORM_GUARANTEE_KEYS: &[Key] =
    &[EPSILON, ALPHA, Key::number("rho", "The confidence.").required()];

pub const KIND: AlgorithmKind = AlgorithmKind {
    name: "uniform-sampling",
    method: Method::UniformSampling,
    keys: &[&[
        Key::count("points", "How many solutions to draw.")
            .required_unless(&[Exemption::Given("guarantee")]),
        Key::count("samples", "How many observations of each.")
            .required_unless(&[Exemption::Given("guarantee")]),
        Key::new(
            "guarantee",
            Shape::Table(UNIFORM_GUARANTEE_KEYS),
            "Sets `points` and `samples` from a finite-time bound.",
        ),
        RANGE,
    ]],
    read,
};

struct UniformSampling {
    points: u64,
    samples: u64,
}

fn read(table: &mut Table, context: &mut Context<'_>) -> Result<Box<dyn Algorithm>> {
    let guaranteed = table.get("guarantee").is_some();
    if guaranteed {
        read_guarantee(table, context.facts)?;
    } else {
        table.refuse("range", "without `guarantee`")?;
    }
    let points = table.need("points")?.count(1..=limits::RUN_LENGTH)?;
    let samples = table.need("samples")?.count(1..=limits::SAMPLE_SIZE)?;
    let settings = UniformSampling { points, samples };
    let reached = settings.forecast(context.facts, context.horizon)?.expensive.iterations;
    if guaranteed && reached < points as f64 {
        context.warnings.push(format!(
            "the guarantee does not hold: it needs {} of {}, and the run ends after {}",
            phrase::counted(points, "point"),
            phrase::counted(samples, "observation"),
            number::grouped(reached)
        ));
    }
    Ok(Box::new(settings))
}

fn read_guarantee(table: &mut Table, facts: &Facts) -> Result<()> {
    let node = table.need("guarantee")?;
    if facts.noise == Noise::Path {
        let message =
            "the guarantee needs independent observations, and a steady-state path has none";
        return Err(node.place.error(message).help("give `points` and `samples` instead"));
    }
    if facts.space.roads().is_some_and(Roads::has_missing_arcs) {
        let message = "the guarantee needs uniform tours, and those that avoid missing arcs are found by a search";
        return Err(node.place.error(message).help("give `points` and `samples` instead"));
    }
    let keys = node.table(UNIFORM_GUARANTEE_KEYS)?;
    let rho = keys.need("rho")?.probability()?;
    let goal =
        Goal::new(keys.need("epsilon")?.probability()?, keys.need("alpha")?.probability()?, rho);
    let UniformSizes { ln_points, samples } = uniform_sizes(goal, rho, false);
    read_range(table, facts)?;
    // The published size proves only 2 epsilon for the winner, and halving epsilon takes four times as many.
    let samples = 4.0 * samples;
    let points = libm::exp(ln_points).round();
    for (key, size) in [("points", points), ("samples", samples)] {
        table.refuse(key, "with `guarantee`, which sets it")?;
        table.or(key, &number::exact(size))?;
    }
    Ok(())
}

impl Algorithm for UniformSampling {
    fn begin<'a>(&'a self, facts: &'a Facts, start: &[f64], draws: Draws) -> Box<dyn Search + 'a> {
        let best = start.to_vec();
        let point = start.to_vec();
        Box::new(UniformSearch {
            settings: self,
            points: FeasibleDraws::new(&facts.space),
            rng: draws.proposal,
            best,
            point,
            least: None,
            status: Status::default(),
        })
    }

    fn forecast(&self, _: &Facts, horizon: Horizon) -> Result<Forecast> {
        let iterations = Some(self.points.min(horizon.iterations.unwrap_or(u64::MAX)));
        Horizon { iterations, ..horizon }
            .walk(|_, _| Ok(Some(self.samples as f64)))
            .map(Forecast::certain)
    }

    fn length(&self) -> Option<u64> {
        Some(self.points)
    }
}

struct UniformSearch<'a> {
    settings: &'a UniformSampling,
    points: FeasibleDraws<'a>,
    rng: Rng,
    best: Vec<f64>,
    point: Vec<f64>,
    least: Option<f64>,
    status: Status,
}

impl Search for UniformSearch<'_> {
    fn step(&mut self, k: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        let UniformSampling { points, samples } = *self.settings;
        if k > points || samples > sampler.budget.remaining() {
            return Ok(Step::Stopped(if k > points { Stop::Finished } else { Stop::Budget }));
        }
        // The start is uniform too, and serves as the first point.
        if k > 1 {
            self.points.draw(&mut self.rng, &mut self.point)?;
        }
        let mean = sampler.mean(&self.point, Sample { first: 0, size: samples })?.value();
        let better = mean.is_some_and(|mean| self.least.is_none_or(|least| mean < least));
        self.status = Status {
            sample_size: samples,
            temperature: None,
            current_estimate: self.least,
            candidate_estimate: mean,
            accepted: Some(better),
        };
        if better {
            self.least = mean;
            self.best.copy_from_slice(&self.point);
        }
        Ok(Step::of(better))
    }

    fn recommendation(&self) -> &[f64] {
        &self.best
    }

    fn status(&self) -> &Status {
        &self.status
    }
}
