//! Progress on a common scale across problems, with its area and solvability profile, as SimOpt
//! defines them (Eckman, Henderson and Shashaani, 2023).

use super::figures::{DrawnCell, Figure, MOST_CURVES, shown};
use super::svg::{Axis, Chart, Point, Series};
use super::tables::{partial_remark, percent};
use super::{Section, Table};
use crate::diagnostics::Result;
use crate::results::Results;
use crate::stats::{self, Interval, Moments};
use crate::wording::number;
use crate::wording::phrase::counted;

/// A problem counts as solved once this share of the starting gap is left.
const SOLVED_GAP_SHARE: f64 = 0.1;

/// One algorithm on one problem.
#[derive(Default)]
struct CellProgress {
    /// At each checkpoint.
    curve: Vec<Moments>,
    area: Moments,
    /// The fraction of the run at which each replication first counted as solved, if it did.
    solved_at: Vec<f64>,
    /// Replications that started with no gap to close.
    left_out: u64,
}

/// One algorithm on all problems.
#[derive(Clone, Default)]
struct Solvability {
    solved_at: Vec<f64>,
    /// Of a problem and a replication, solved or not.
    pairs: u64,
}

/// f*.
struct Reference {
    best: f64,
    /// What it is, unless it is the known optimum.
    remark: Option<&'static str>,
}

fn reference(results: &Results, at: usize) -> Option<Reference> {
    let problem = &results.design().problems[at];
    if let Some(best) = problem.optimum {
        return Some(Reference { best, remark: None });
    }
    if let Some(answer) = results.answer(at) {
        let best = answer.value.mean;
        return Some(Reference { best, remark: Some("the best confirmed value") });
    }
    let sign = problem.sense.sign();
    let values = results.finals(at).map(|(_, end)| end.value);
    let best = values.min_by(|a, b| (sign * a).total_cmp(&(sign * b)))?;
    Some(Reference { best, remark: Some("the best value so far, unconfirmed") })
}

fn measure(results: &Results, cell: usize, best: f64) -> Result<CellProgress> {
    let design = results.design();
    let problem = results.design().problem_of(cell);
    let mut progress = CellProgress {
        curve: vec![Moments::default(); problem.checkpoints.len()],
        ..CellProgress::default()
    };
    results.journal.each(design, cell, |record| {
        let gap = record.start_value - best;
        if problem.sense.sign() * gap <= stats::ROUNDING * best.abs() {
            progress.left_out += 1;
            return;
        }
        let normalized = |value: f64| ((value - best) / gap).clamp(-1e100, 1e100);
        let mut before = 0.0;
        let mut level = 1.0;
        let mut area = 0.0;
        let mut solved_at = None;
        let points = problem.checkpoints.iter().zip(record.series.value.iter());
        for (at, (checkpoint, value)) in points.chain([(design.length(), record.value)]).enumerate()
        {
            let fraction = checkpoint as f64 / design.length() as f64;
            area += level * (fraction - before);
            before = fraction;
            level = normalized(value);
            solved_at = solved_at.or((level < SOLVED_GAP_SHARE).then_some(fraction));
            if let Some(point) = progress.curve.get_mut(at) {
                point.merge(Moments::single(level));
            }
        }
        progress.area.merge(Moments::single(area));
        progress.solved_at.extend(solved_at);
    })?;
    Ok(progress)
}

pub fn section(results: &Results) -> Result<Section> {
    let design = results.design();
    let length = if design.iterations.is_some() { "iterations" } else { "budget" };
    let axis = || Axis::between(&format!("Fraction of the {length}"), 0.0, 1.0);
    let mut notes = vec!["Progress is (f(x) - f*) / (f(x0) - f*): 1 at a replication's start x0, and 0 at the optimum f*.".to_owned()];
    let mut figures = Vec::new();
    let mut rows = Vec::new();
    let mut pooled = vec![Solvability::default(); design.algorithms.len()];
    for (at, problem) in design.problems.iter().enumerate() {
        let Some(Reference { best, remark }) = reference(results, at) else { continue };
        notes.extend(remark.map(|remark| {
            format!(
                "The optimum of {} is unknown, so f* is {remark}, {}.",
                problem.label,
                number::significant(best, 6)
            )
        }));
        let mut series = Vec::new();
        let mut left_out = 0;
        let drawn = shown(results, at);
        for (algorithm, cell) in design.cells_of(at).enumerate() {
            let progress = measure(results, cell, best)?;
            left_out = progress.left_out.max(left_out);
            if progress.area.count == 0 {
                continue;
            }
            let area = number::with_interval(progress.area.mean, stats::t_interval(&progress.area));
            let solved =
                percent(progress.solved_at.len() as f64 / progress.area.count as f64) + "%";
            rows.push(vec![problem.label.clone(), results.label(cell).to_owned(), area, solved]);
            pooled[algorithm].solved_at.extend(progress.solved_at);
            pooled[algorithm].pairs += progress.area.count;
            if let Some(&DrawnCell { style, .. }) = drawn.iter().find(|drawn| drawn.cell == cell) {
                let point = |(checkpoint, level): (u64, &Moments)| {
                    Point::banded(
                        checkpoint as f64 / design.length() as f64,
                        level.mean,
                        stats::t_interval(level),
                    )
                };
                let points = problem.checkpoints.iter().zip(&progress.curve).map(point);
                series.push(Series::line(
                    results.label(cell),
                    style,
                    [Point::at(0.0, 1.0)].into_iter().chain(points).collect(),
                ));
            }
        }
        if left_out > 0 {
            notes.push(format!(
                "On {}, up to {} per algorithm started at f* or better, and are left out.",
                problem.label,
                counted(left_out, "replication")
            ));
        }
        let chart = Chart::new(
            &format!("Progress on {}", problem.label),
            axis(),
            Axis::fitted("Share of the starting gap left").linear(),
            series,
        );
        figures.extend(Figure::of(
            &format!("progress-{}", at + 1),
            "Mean normalized progress, with 95% bands.",
            chart.svg(),
        ));
    }
    let mut series = Vec::new();
    for (style, Solvability { solved_at, pairs }) in (0..MOST_CURVES).zip(pooled) {
        if pairs > 0 {
            let label = &design.algorithms[style].label;
            series.push(Series::share_reached(
                label,
                style,
                solved_at,
                pairs,
                Interval::new(0.0, 1.0),
            ));
        }
    }
    let chart =
        Chart::new("Solvability profile", axis(), Axis::percent("Pairs solved (%)"), series);
    let caption = "The share of problem-replication pairs whose progress has been under 0.1 at a checkpoint, with 95% bands.";
    figures.splice(0..0, Figure::of("solvability", caption, chart.svg()));
    let table = Table {
        name: "progress",
        title: format!("Area under the progress curve{}", partial_remark(results)),
        note: "A smaller area is better. Solved means that progress has been under 0.1.".into(),
        header: ["Problem", "Algorithm", "Area [95%]", "Solved"].map(String::from).into(),
        rows,
        labels: 2,
    };
    Ok(Section::of_exhibits("All problems", notes, figures, vec![table]))
}
