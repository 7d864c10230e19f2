//! The fronts of problems with several objectives: `front.csv`, and their part of `summary.json`.

mod words;

use serde_json::{Map, Value, json};

pub use self::words::FrontInWords;
use super::output::FRONT;
use super::sheet::Sheet;
use super::variable_columns::VariableColumns;
use super::{Answer, Results};
use crate::claims::{Assessment, Estimate, Front, FrontPoint, details_json, unseen_chance};
use crate::diagnostics::Result;
use crate::disk::remove;
use crate::goal::Objectives;
use crate::space::Space;
use crate::spec::ProblemInfo;

const BEFORE_SOLUTION: [&str; 4] = ["problem", "algorithm", "replication", "point"];
const MARKS: [&str; 4] = ["verdict", "dominated_by", "beats_baseline", "within_limits"];

/// A problem's confirmed front: that of `optimize`, or of the best replication of a `run`.
#[derive(Clone, Copy)]
pub struct ConfirmedFront<'a> {
    pub front: &'a Front,
    pub objectives: &'a Objectives,
    pub problem: &'a ProblemInfo,
    pub space: &'a Space,
    pub answer: &'a Answer,
    results: &'a Results,
    at: usize,
}

impl Results {
    pub fn front(&self, at: usize) -> Option<ConfirmedFront<'_>> {
        let (answer, problem) =
            (self.closing.as_ref()?.answers.get(at)?, &self.design().problems[at]);
        let (front, objectives) = answer.front.as_ref().zip(problem.objectives())?;
        Some(ConfirmedFront {
            front,
            objectives,
            problem,
            space: &self.spaces[at],
            answer,
            results: self,
            at,
        })
    }
}

/// Whether a stored front has the shape that its problem calls for.
pub(super) fn fits(Front { points, baseline }: &Front, problem: &ProblemInfo) -> bool {
    let count = problem.objectives().map_or(0, |all| all.each.len());
    let is_whole = |found: &Assessment| found.objectives.len() == count;
    let fits = |point: &FrontPoint| {
        let mut others =
            point.dominated_by.into_iter().chain(point.step.iter().map(|step| step.from));
        crate::space::within(&problem.variables, &point.x)
            && is_whole(&point.assessment)
            && others.all(|other| other < points.len())
            && point.step.iter().all(|step| step.changes.len() == count)
    };
    count > 0 && points.iter().all(fits) && baseline.iter().all(is_whole)
}

/// By its estimates.
fn is_within_limits(objectives: &Objectives, found: &Assessment) -> bool {
    objectives
        .each
        .iter()
        .zip(&found.objectives)
        .all(|(own, value)| !own.is_beyond_limit(value.mean))
}

/// A row for each point of each replication.
pub(super) fn write(results: &Results) -> Result<()> {
    let path = results.folder.join(FRONT);
    let problems = results.design().problems.iter().enumerate();
    let problems: Vec<_> = problems.filter_map(|(at, own)| Some((at, own.objectives()?))).collect();
    let Some(count) = problems.iter().map(|(_, objectives)| objectives.each.len()).max() else {
        return Ok(());
    };
    if results.finished() == 0 {
        return remove(&path);
    }
    let ends = |number| ["", "_low", "_high"].map(|end| format!("objective_{number}{end}"));
    let after: Vec<String> = (1..=count).flat_map(ends).chain(MARKS.map(String::from)).collect();
    let variables = VariableColumns::of(problems.iter().map(|&(at, _)| &results.spaces[at]));
    Sheet::write(&path, |sheet| {
        sheet.fields(BEFORE_SOLUTION);
        variables.write_headings(sheet, |name| {
            BEFORE_SOLUTION.contains(&name) || after.iter().any(|own| own == name)
        });
        sheet.fields(after.iter().map(String::as_str)).end();
        for &(at, objectives) in &problems {
            let sources = variables.sources(&results.spaces[at]);
            for (cell, last) in results.finals(at) {
                let Some(Front { points, baseline }) = last.front.as_deref() else { continue };
                for (point, number) in points.iter().zip(1..) {
                    sheet.cell(results, cell).counts([last.replication + 1, number]);
                    sources.write(sheet, &point.x);
                    for estimate in (0..count).map(|at| point.assessment.objectives.get(at)) {
                        sheet
                            .floats([estimate.map(|own| own.mean)])
                            .interval(estimate.and_then(|own| own.interval));
                    }
                    sheet
                        .field(point.assessment.verdict().name())
                        .plain(point.dominated_by.map(|at| at + 1));
                    sheet.plain(baseline.as_ref().map(|_| u8::from(point.beats_baseline)));
                    sheet.counts([is_within_limits(objectives, &point.assessment).into()]).end();
                }
            }
        }
        Ok(())
    })
}

fn estimates_json(estimates: &[Estimate]) -> Value {
    estimates.iter().map(|own| own.json(["mean", "low", "high"])).collect()
}

impl ConfirmedFront<'_> {
    fn solution_json(&self, x: &[f64], found: &Assessment) -> Map<String, Value> {
        let mut entry = Map::from_iter([
            ("x".to_owned(), self.space.json(x).into()),
            ("solution".to_owned(), self.space.format(x).into()),
            ("objectives".to_owned(), estimates_json(&found.objectives)),
            ("verdict".to_owned(), json!(found.verdict())),
            ("samples".to_owned(), found.samples.into()),
            ("failures".to_owned(), found.failures.into()),
        ]);
        entry.extend(self.space.label_of(x).map(|label| ("name".to_owned(), label.into())));
        entry.extend(details_json(Some(found)));
        entry
    }

    pub(super) fn json(&self) -> Value {
        let Front { points, baseline } = self.front;
        let point = |point: &FrontPoint| {
            let mut entry = Value::from(self.solution_json(&point.x, &point.assessment));
            entry["confirmed"] = point.is_confirmed().into();
            entry["dominated_by"] = point.dominated_by.map(|at| at + 1).into();
            let step = point.step.as_ref();
            entry["step"] = step
                .map(|own| json!({ "from": own.from + 1, "changes": estimates_json(&own.changes), "rate": own.rate(self.objectives).map(|rate| rate.json(["mean", "low", "high"])) }))
                .into();
            entry["from_baseline"] =
                baseline.as_ref().map(|_| estimates_json(&point.from_baseline)).into();
            entry["beats_baseline"] = baseline.as_ref().map(|_| point.beats_baseline).into();
            entry
        };
        let samples = self.front.samples();
        json!({
            "points": points.iter().map(point).collect::<Value>(),
            "baseline": self.problem.baseline.as_ref().zip(baseline.as_ref()).map(|(x, found)| self.solution_json(x, found)),
            "hypervolume": self.front.hypervolume(self.objectives).filter(|_| !self.answer.is_provisional),
            "confirmed": self.caveat().is_none(),
            "algorithm": self.results.label(self.answer.cell as usize),
            "replication": self.answer.replication + 1,
            "unseen_chance": (samples > 0 && !self.answer.is_provisional).then(|| unseen_chance(samples)),
        })
    }
}
