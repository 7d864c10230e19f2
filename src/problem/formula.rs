//! A problem whose objective is a formula of the variables and of random draws.

use std::sync::Arc;

use super::alternatives::ALTERNATIVES_KEY;
use super::constraints::CONSTRAINTS;
use super::fit::FIT;
use super::goal::{GoalReader, MEASURES};
use super::objectives::{FRONT_SIZE, OBJECTIVES};
use super::outputs::{LET, OUTPUTS_KEY, check_defined, read_outputs};
use super::variables::{SENSE, VARIABLES_KEY, read_sense, read_space};
use super::{Definition, Fault, Problem, ProblemKind, Sense};
use crate::diagnostics::Result;
use crate::formula::{Compiler, Formula};
use crate::goal::{Column, Goal};
use crate::input::{Exemption, Files, Key, Table};
use crate::random::{Batch, Purpose, Rng, Stream};
use crate::space::{FeasibleDraws, Space};
use crate::stats::Moments;
use crate::wording::{number, phrase};

pub const KIND: ProblemKind = ProblemKind {
    name: "formula",
    keys: &[&[
        VARIABLES_KEY,
        ALTERNATIVES_KEY,
        LET,
        Key::formula("objective", "One observation, as in \"x^2 + normal(0, 1)\".")
            .required_unless(&[Exemption::Given("outputs"), Exemption::Given("objectives")]),
        OBJECTIVES,
        FRONT_SIZE,
        Key::formula("truth", "The exact value of the objective over all runs, if it is known."),
        OUTPUTS_KEY,
        MEASURES,
        FIT,
        CONSTRAINTS,
        SENSE,
    ]],
    read,
};

struct FormulaProblem {
    space: Space,
    sense: Sense,
    objective: Formula,
    truth: Option<Formula>,
}

fn read(table: &mut Table, files: &mut Files) -> Result<Definition> {
    let mut space = read_space(table, files)?;
    let mut compiler = Compiler::with_iteration();
    let outputs = read_outputs(table)?;
    if let Some(node) = table.get("outputs").filter(|node| node.entries().is_ok()) {
        return Err(
            node.must_be("a list of names, as a formula prints nothing for patterns to match")
        );
    } else if outputs.names.is_empty() && table.get("fit").or(table.get("objectives")).is_none() {
        table.need("objective")?;
    }
    let mut reader = GoalReader::new(outputs.clone(), table, &mut space, &mut compiler)?;
    check_defined(table, &outputs.names, &reader.defined)?;
    reader.read_fit(files)?;
    let mut warnings = std::mem::take(&mut files.log.warnings);
    let wanted = reader.objective()?.ok_or_else(|| table.place.error("there is no objective"))?;
    let objective = wanted.formula.clone();
    let sense = read_sense(table)?;
    let goal = match reader.has_more()
        || wanted.combination.is_some()
        || objective.names_drawn_inputs()
        || objective.has_chance()
    {
        false => Goal::plain(sense),
        true => Goal { are_drawn: true, ..reader.into_goal(sense, wanted) },
    };
    let drifts = objective.uses_iteration();
    let varies =
        |each: &Formula| each.is_random() || each.names_drawn_inputs() || each.uses_iteration();
    let is_exact = !varies(&objective);
    let noise_free = is_exact && goal.all_formulas().all(|each| !varies(each));
    let truth = match table.get("truth") {
        _ if let Some(node) = table.get("objectives") => {
            if goal.all_formulas().any(Formula::uses_iteration) {
                return Err(node
                    .place
                    .error("`objectives` cannot depend on `k`")
                    .help("remove it"));
            }
            None
        }
        Some(node) => {
            let text = node.formula()?;
            let truth = compiler
                .compile(&text)
                .map_err(|error| error.locate("truth", &text, &node.place))?;
            if varies(&truth) {
                let error = node.place.error("`truth` cannot depend on a random draw or on `k`");
                return Err(error.help("write the exact mean in the variables alone"));
            }
            Some(truth)
        }
        None if drifts => {
            let error = table
                .need("objective")?
                .place
                .error("an `objective` that uses `k` needs a `truth`");
            return Err(error.help(
                "add the mean that the observations tend to, by which solutions are judged",
            ));
        }
        None => is_exact.then(|| objective.clone()),
    };
    let problem = FormulaProblem { space, sense, objective, truth };
    let can_check_truth = table.get("truth").is_some()
        && !drifts
        && goal.figure(Column::Objective).is_none()
        && !problem.objective.names_drawn_inputs();
    let doubt = if can_check_truth { problem.doubt_truth() } else { None };
    warnings.extend(doubt);
    Ok(Definition { noise_free, drifts, goal, warnings, ..Definition::built_in(Arc::new(problem)) })
}

/// `truth` is checked at so many random points, with so many draws by rejection to find each.
const TRUTH_POINTS: usize = 3;
const TRUTH_ATTEMPTS: usize = 10_000;
/// Each is observed so often. The mean counts only if so many observations differ from the last.
const TRUTH_OBSERVATIONS: u64 = 4096;
const FEWEST_CHANGES: usize = 100;
/// `truth` is doubted if it is off by more than so many standard errors, and this share of itself.
const TRUTH_ERRORS: f64 = 8.0;
const TRUTH_TOLERANCE: f64 = 1e-6;

/// A sample's mean and its standard error.
struct SampleMean {
    mean: f64,
    se: f64,
}

impl FormulaProblem {
    /// A warning if `truth` is far from the mean of the objective at any of a few points.
    fn doubt_truth(&self) -> Option<String> {
        let mut rng = Rng::new(1);
        let mut x = vec![0.0; self.space.dimension()];
        let mut points = FeasibleDraws::with_attempts(&self.space, TRUTH_ATTEMPTS);
        for _ in 0..TRUTH_POINTS {
            points.draw(&mut rng, &mut x).ok()?;
            let Some(SampleMean { mean, se }) = self.estimate(&x) else { continue };
            let truth = self.exact(&x)?;
            if (truth - mean).abs() > TRUTH_ERRORS * se + TRUTH_TOLERANCE * truth.abs() {
                let [truth, mean] = [truth, mean].map(|value| number::significant(value, 6));
                let point = phrase::clipped(&self.space.describe(&x), 200);
                return Some(format!(
                    "`truth` may be wrong, and every value with it: at {point} it is {truth}, but \
                     `objective` averages {mean}. Only very rare events could explain that"
                ));
            }
        }
        None
    }

    /// The objective's mean and standard error, unless it varies too seldom to trust them.
    fn estimate(&self, x: &[f64]) -> Option<SampleMean> {
        let stream = Stream::new(0, 0, Purpose::Evaluation);
        let mut sample = Moments::default();
        let mut changes = 0;
        let mut out = [0.0; 256];
        for first in (0..TRUTH_OBSERVATIONS).step_by(out.len()) {
            let batch = Batch { stream: &stream, first, iteration: 1 };
            self.objective.fill(x, &batch, &mut out);
            sample.merge(Moments::of(&out));
            changes += out.windows(2).filter(|pair| pair[0] != pair[1]).count();
        }
        let is_trusted = changes >= FEWEST_CHANGES || !self.objective.is_random();
        is_trusted.then_some(SampleMean { mean: sample.mean, se: sample.se()? })
    }
}

impl Problem for FormulaProblem {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        self.objective.fill(x, batch, out);
        Ok(())
    }

    fn sense(&self) -> Sense {
        self.sense
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        self.truth.as_ref().map(|truth| truth.value(x, 1.0))
    }
}
