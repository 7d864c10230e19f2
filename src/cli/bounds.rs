//! `sa-exp bounds`.

use serde_json::{Map, Value, json};

use super::terminal::{say, table};
use crate::diagnostics::Error;
use crate::theory::bounds::{self, Goal};
use crate::wording::number;

/// A count under this power of ten is written out in full.
const WRITTEN_OUT_POWER: f64 = 12.0;
/// Keeps a whole number that comes back from its logarithm a hair too large from being rounded up.
const LOGARITHM_SLACK: f64 = 1e-14;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct BoundsArgs {
    /// The imprecision in value, for an objective scaled to [0, 1]
    #[arg(long, value_name = "E", value_parser = share)]
    epsilon: f64,
    /// The share of the domain that may be better by more than epsilon
    #[arg(long, value_name = "A", value_parser = share)]
    alpha: f64,
    /// The confidence under the target distribution
    #[arg(long, value_name = "S", value_parser = probability)]
    sigma: f64,
    /// The offset in (U + delta)^J [default: the one that makes J least]
    #[arg(long, value_name = "D", value_parser = positive)]
    delta: Option<f64>,
    /// Use this J for the confidence and the steps [default: the least that gives sigma]
    #[arg(long, value_parser = at_least_one)]
    j: Option<f64>,
    /// The confidence wanted after finitely many steps, below sigma [default: 2 sigma - 1]
    #[arg(long, value_parser = probability)]
    rho: Option<f64>,
    /// A bound on the ratio of the target's density to the proposal's
    #[arg(long, value_parser = at_least_one)]
    m: Option<f64>,
    /// Also give the confidence after this many steps
    #[arg(long, value_name = "K", requires = "m", value_parser = at_least_one)]
    steps: Option<f64>,
    /// The share of the domain on which the objective is at its maximum
    #[arg(long, value_parser = probability)]
    beta: Option<f64>,
    /// The exponent a of the schedule J_k = floor(k^a)
    #[arg(long, default_value = "0.5", value_parser = share)]
    exponent: f64,
    /// The objective's Lipschitz constant, for bounds on the value itself
    #[arg(long, value_name = "L", requires_all = ["dimension", "domain"], value_parser = positive)]
    lipschitz: Option<f64>,
    /// The number of variables
    #[arg(long, value_name = "N", requires = "lipschitz", value_parser = clap::value_parser!(u32).range(1..))]
    dimension: Option<u32>,
    #[command(flatten)]
    domain: BoundedDomain,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[group(id = "domain", multiple = true, requires = "lipschitz")]
struct BoundedDomain {
    /// The volume of the domain
    #[arg(long, value_name = "V", value_parser = positive)]
    volume: Option<f64>,
    /// The radius of a ball that holds the domain
    #[arg(long, value_name = "R", value_parser = positive)]
    radius: Option<f64>,
}

fn number_in(text: &str, low: f64, high: f64, wanted: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number| (low..=high).contains(number))
        .ok_or_else(|| format!("it must be a number {wanted}"))
}

fn share(text: &str) -> Result<f64, String> {
    number_in(text, 1e-100, 1.0, "above 0 (at least 1e-100) and at most 1")
}

fn probability(text: &str) -> Result<f64, String> {
    number_in(text, 1e-100, 1f64.next_down(), "above 0 (at least 1e-100) and below 1")
}

fn positive(text: &str) -> Result<f64, String> {
    number_in(text, 1e-100, 1e100, "from 1e-100 to 1e100")
}

fn at_least_one(text: &str) -> Result<f64, String> {
    number_in(text, 1.0, 1e300, "from 1 to 1e300")
}

/// Figures, for both forms of output.
#[derive(Default)]
struct BoundFigures {
    json: Map<String, Value>,
    rows: Vec<Vec<String>>,
    notes: Vec<&'static str>,
}

impl BoundFigures {
    fn put(&mut self, key: &str, what: &str, source: &str, value: f64) {
        let whole = value.fract() == 0.0 && value < 1e15;
        self.json.insert(key.into(), if whole { json!(value as i64) } else { json!(value) });
        // A confidence a hair under 1 must not read as 1.
        let digits = if value < 1.0 { 6 + (-libm::log10(1.0 - value)) as usize } else { 6 };
        self.rows.push(vec![
            what.into(),
            source.into(),
            if whole { number::grouped(value) } else { number::significant(value, digits) },
        ]);
    }

    /// A count that may be astronomic, given by its natural logarithm.
    fn put_count(&mut self, key: &str, what: &str, source: &str, ln: f64) {
        let power = ln * std::f64::consts::LOG10_E;
        if power < WRITTEN_OUT_POWER {
            self.put(key, what, source, (libm::exp(ln) * (1.0 - LOGARITHM_SLACK)).ceil());
        } else {
            self.json.insert(key.into(), json!(libm::exp(ln)));
            self.rows.push(vec![
                what.into(),
                source.into(),
                format!("10^{}", number::significant(power, 6)),
            ]);
        }
        self.json.insert(format!("log10_{key}"), json!(power));
    }
}

pub fn run(arguments: &BoundsArgs) -> Result<(), Error> {
    let BoundsArgs { epsilon, alpha, sigma, .. } = *arguments;
    let goal = Goal::new(epsilon, alpha, sigma);
    if arguments.delta.is_none() && sigma <= 0.5 {
        return Err(Error::input("the best delta is known only for a --sigma above 0.5")
            .help("raise --sigma, or give --delta"));
    }
    let rho = arguments.rho.unwrap_or(if sigma > 0.5 { 2.0 * sigma - 1.0 } else { sigma / 2.0 });
    let delta = arguments.delta.unwrap_or_else(|| goal.best_delta());
    let j = arguments.j.unwrap_or(goal.j(delta).ceil());
    let confidence = goal.confidence(j, delta);
    let source = |given: Option<f64>, theory| if given.is_some() { "given" } else { theory };
    let mut sheet = BoundFigures::default();
    sheet.json.extend(
        [("epsilon", epsilon), ("alpha", alpha), ("sigma", sigma)]
            .map(|(key, value)| (key.into(), json!(value))),
    );
    sheet.put("delta", "delta", source(arguments.delta, "Proposition 6"), delta);
    sheet.put("j_unrounded", "least J for sigma, before rounding", "Corollary 3", goal.j(delta));
    sheet.put("j", "J", source(arguments.j, "Corollary 3"), j);
    sheet.put("confidence", "confidence at this J, once mixed", "Theorem 2", confidence);
    sheet.notes.push("A guarantee holds only once the chain has mixed.");
    steps(arguments, &mut sheet, (j, delta, rho), confidence)?;
    let bounds::UniformSizes { ln_points: points, samples } =
        bounds::uniform_sizes(goal, sigma, false);
    sheet.put_count(
        "uniform_points",
        "uniform sampling at confidence sigma: points",
        "equation 17",
        points,
    );
    sheet.put("uniform_samples", "  samples of each", "equation 17", samples);
    sheet.notes.push("Uniform sampling's published sample sizes prove 2 epsilon for the winner; epsilon takes four times as many.");
    in_value(arguments, goal, &mut sheet);
    if arguments.json {
        sheet.json.insert("notes".into(), json!(sheet.notes));
        say(&format!("{:#}", Value::from(sheet.json)));
    } else {
        say(&format!(
            "With confidence {sigma}, at most a share {alpha} of the domain beats the result by more than {epsilon}:\n"
        ));
        say(&table(sheet.rows, 2));
        say("\nSources are in Lecchini-Visintini, Lygeros and Maciejowski (2010).");
        sheet.notes.into_iter().for_each(say);
    }
    Ok(())
}

fn steps(
    arguments: &BoundsArgs,
    sheet: &mut BoundFigures,
    (j, delta, rho): (f64, f64, f64),
    confidence: f64,
) -> Result<(), Error> {
    let distance = if arguments.j.is_some() { confidence } else { arguments.sigma } - rho;
    if distance <= 0.0 && arguments.rho.is_some() {
        return Err(Error::input("--rho must be below the confidence of the mixed chain")
            .help("lower --rho, or raise --sigma or --j"));
    }
    if distance > 0.0 {
        sheet.put("rho", "confidence rho wanted after finitely many steps", "", rho);
        sheet.put_count(
            "steps_any",
            "  steps, for any objective",
            "Proposition 9",
            bounds::ln_steps_for_any(distance, j, delta),
        );
        if let Some(beta) = arguments.beta {
            sheet.put_count(
                "steps_flat_top",
                "  steps, with a flat top",
                "Proposition 8",
                bounds::ln_steps_to(distance, 1.0 / beta),
            );
        }
        if let Some(m) = arguments.m {
            sheet.put_count(
                "steps_given_m",
                "  steps, given M",
                "Theorem 7",
                bounds::ln_steps_to(distance, m),
            );
        }
    }
    if let Some((steps, m)) = arguments.steps.zip(arguments.m) {
        let left = bounds::distance_after(steps, m);
        sheet.put(
            "distance_after_steps",
            "distance from the target after --steps",
            "Theorem 7",
            left,
        );
        sheet.put(
            "confidence_after_steps",
            "confidence after --steps",
            "Theorem 5 of 2008",
            (confidence - left).max(0.0),
        );
    }
    sheet.notes.push("Step counts are for uniform proposals without noise (Algorithm I). With noise the chain mixes more slowly.");
    let algebraic = format!("k^{}", arguments.exponent);
    for (key, name, bounds::ScheduleTotals { ln_steps: steps, ln_samples: samples }) in [
        ("logarithmic", "ln k", bounds::ln_logarithmic_totals(j.ceil())),
        ("algebraic", &algebraic, bounds::ln_algebraic_totals(j.ceil(), arguments.exponent)),
    ] {
        sheet.put_count(
            &format!("{key}_steps"),
            &format!("J_k growing as {name} up to J: steps"),
            "section VI",
            steps,
        );
        sheet.put_count(&format!("{key}_samples"), "  samples", "section VI", samples);
    }
    Ok(())
}

/// The bounds on the value itself, as published and with twice the radius, which is safe for a box.
fn in_value(arguments: &BoundsArgs, goal: Goal, sheet: &mut BoundFigures) {
    let Some((lipschitz, dimension)) = arguments.lipschitz.zip(arguments.dimension.map(f64::from))
    else {
        return;
    };
    for (suffix, remark, factor) in [("", "as published", 1.0), ("_box", "safe for a box", 2.0)] {
        let key = |name: &str| format!("{name}{suffix}");
        if let Some(volume) = arguments.domain.volume {
            let gap = goal.epsilon
                + factor * lipschitz * bounds::ball_radius(arguments.alpha, volume, dimension);
            sheet.put(
                &key("value_imprecision"),
                &format!("distance from the best value, {remark}"),
                "Theorem 1",
                gap,
            );
        }
        if let Some(radius) = arguments.domain.radius {
            let goal = goal.in_value(dimension, factor * lipschitz * radius);
            let delta = arguments.delta.unwrap_or_else(|| goal.best_delta());
            let bounds::UniformSizes { ln_points: points, samples } =
                bounds::uniform_sizes(goal, goal.sigma, true);
            sheet.put(
                &key("value_j"),
                &format!("within 2 epsilon of the best value, {remark}: J"),
                "Proposition 5",
                goal.j(delta).ceil(),
            );
            sheet.put(&key("value_delta"), "  its delta", "", delta);
            sheet.put_count(
                &key("value_uniform_points"),
                "  uniform sampling: points",
                "equation 19",
                points,
            );
            sheet.put(&key("value_uniform_samples"), "  samples of each", "equation 19", samples);
        }
    }
    sheet.notes.push("The published bounds on the value assume that a whole ball around the optimum lies in the domain.");
}
