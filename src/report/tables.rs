//! What the tables of a problem hold.

use super::Table;
use crate::calls::is_seed;
use crate::results::{CellResults, Comparison, Listed, Rate, Results, Spread};
use crate::stats;
use crate::wording::number::{self, grouped, with_interval};
use crate::wording::phrase::{self, counted};

/// The most columns of checkpoints.
const CHECKPOINTS: usize = 12;
/// Beyond this many pairs, only the leader's are shown.
const PAIRS: usize = 45;
/// The most failed calls that are listed.
const LISTED_FAILURES: usize = 20;
/// Where there are more checkpoints than columns, these shares of the run are shown.
const SHOWN_SHARES: [f64; 7] = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0];

pub fn of(results: &Results, problem: usize) -> Vec<Table> {
    let mut tables = vec![final_table(results, problem)];
    if results.design().stated_iterations().or(results.design().budget).is_some() {
        tables.push(by_checkpoint(results, problem));
    }
    if results.is_replicated(problem) {
        tables.push(comparisons(results, problem));
    }
    if results.tallies[problem].failures > 0 {
        tables.push(failures(results, problem));
    }
    let label = &results.design().problems[problem].label;
    let titled = |table: Table| Table {
        title: format!("{label}: {}{}", table.title, partial_remark(results)),
        ..table
    };
    tables.into_iter().filter(|table| !table.rows.is_empty()).map(titled).collect()
}

/// Ends the title of a table.
pub fn partial_remark(results: &Results) -> &'static str {
    if results.is_complete() { "" } else { " (partial results)" }
}

/// A rate that is not quite 0 or 1 never reads as either.
pub fn percent(rate: f64) -> String {
    let edge = rate.min(1.0 - rate);
    let decimals = if edge == 0.0 { 0 } else { (-1.0 - libm::log10(edge)).max(1.0) as usize };
    format!("{:.decimals$}", 100.0 * rate)
}

fn success(values: &Spread) -> Option<String> {
    values.rate().map(|Rate { share, interval }| {
        format!("{}% [{}, {}]", percent(share), percent(interval.low), percent(interval.high))
    })
}

pub fn final_table(results: &Results, at: usize) -> Table {
    let problem = &results.design().problems[at];
    let partial = !results.is_complete();
    let is_replicated = results.is_replicated(at);
    let constrained = results.finals(at).any(|(_, end)| end.notes.feasible.is_some());
    let feasible = |cell: &CellResults| {
        format!("{} of {}", cell.finals.len() - cell.infeasible(), cell.finals.len())
    };
    let columns = [
        Some("Algorithm".into()),
        partial.then(|| "Replications".into()),
        Some(
            match (problem.objectives(), is_replicated) {
                (None, true) => "Mean value [95%]",
                (None, false) => "Value",
                (Some(_), true) => "Mean hypervolume [95%]",
                (Some(_), false) => "Hypervolume",
            }
            .into(),
        ),
        is_replicated.then(|| "Median".into()),
        problem.target().map(|_| if is_replicated { "Success [95%]" } else { "Success" }.into()),
        Some(format!("Cost ({})", problem.cost_unit)),
        constrained.then(|| "Feasible".into()),
    ];
    let row = |cell: usize| {
        let values = results.cells[cell].values?;
        let cells = [
            Some(results.label(cell).to_owned()),
            partial.then(|| grouped(values.moments.count as f64)),
            Some(with_interval(values.moments.mean, values.interval())),
            is_replicated.then(|| {
                number::as_precise_as(values.median, values.moments.mean, values.interval())
            }),
            match is_replicated {
                true => success(&values),
                false => values.successes.map(|count| if count > 0 { "yes" } else { "no" }.into()),
            },
            Some(grouped(problem.cost(results.cells[cell].observations))),
            constrained.then(|| feasible(&results.cells[cell])),
        ];
        Some(cells.into_iter().flatten().collect())
    };
    let judged = match problem.has_exact {
        true => "exact".into(),
        false => format!(
            "means of {}",
            phrase::counted(results.design().evaluation_samples, "held-out observation")
        ),
    };
    let success = problem.target().map(|_| {
        format!(" A success is within {} of the optimum.", number::short(problem.tolerance))
    });
    Table {
        name: "final",
        title: "final solutions".into(),
        note: format!(
            "Values are {judged}{}. Cost is the mean per replication.{}",
            if constrained { ", and count whether feasible or not" } else { "" },
            success.unwrap_or_default()
        ),
        header: columns.into_iter().flatten().collect(),
        rows: results.design().cells_of(at).filter_map(row).collect(),
        labels: 1,
    }
}

fn by_checkpoint(results: &Results, at: usize) -> Table {
    let design = results.design();
    let problem = &results.design().problems[at];
    let points: Vec<u64> = problem.checkpoints.iter().collect();
    let mut chosen: Vec<usize> = (0..points.len()).collect();
    if points.len() > CHECKPOINTS {
        let wanted = SHOWN_SHARES.map(|share| (share * points[points.len() - 1] as f64).round());
        chosen = wanted.map(|count| points.partition_point(|&point| (point as f64) < count)).into();
        chosen.dedup();
    }
    let has_rates = problem.target().is_some() && results.is_replicated(at);
    let figure = |values: &Spread| {
        values
            .rate()
            .filter(|_| has_rates)
            .map_or_else(|| number::significant(values.moments.mean, 5), |rate| percent(rate.share))
    };
    let row = |cell: usize| {
        let rows = &results.cells[cell].rows;
        let figures = chosen.iter().map(|&point| figure(&rows[point].values));
        (!rows.is_empty())
            .then(|| [results.label(cell).to_owned()].into_iter().chain(figures).collect())
    };
    let what = if has_rates { "success rate (%)" } else { "mean value" };
    Table {
        name: "checkpoints",
        title: format!(
            "{what} by {}",
            if design.iterations.is_some() { "iterations" } else { "observations" }
        ),
        note: "Every checkpoint, with its intervals and cost, is in convergence.csv.".into(),
        header: ["Algorithm".into()]
            .into_iter()
            .chain(chosen.iter().map(|&point| grouped(points[point] as f64)))
            .collect(),
        rows: design.cells_of(at).filter_map(row).collect(),
        labels: 1,
    }
}

fn comparisons(results: &Results, problem: usize) -> Table {
    let all = &results.comparisons[problem];
    let leader = results.best_first(problem).first().copied();
    let shown = |c: &&Comparison| {
        all.len() <= PAIRS || leader.is_some_and(|leader| c.pair.contains(&leader))
    };
    let p = |p: Option<f64>| {
        p.map_or(
            "-".into(),
            |p| if p < 1e-4 { "< 0.0001".into() } else { number::significant(p, 2) },
        )
    };
    let row = |c: &Comparison| {
        let [a, b] = c.pair.map(|cell| results.label(cell).to_owned());
        let difference = with_interval(c.difference.mean, stats::t_interval(&c.difference));
        vec![
            a,
            b,
            difference,
            p(c.p_value),
            p(c.p_holm),
            if c.unequal_cost { "unequal" } else { "similar" }.into(),
        ]
    };
    let which = if all.len() <= PAIRS {
        ""
    } else {
        " These are the leader's pairs; comparisons.csv has all."
    };
    Table {
        name: "comparisons",
        title: "paired comparisons".into(),
        note: format!(
            "Replications are paired by their start and scenarios. The Holm adjustment covers every pair on this problem.{which}"
        ),
        header: ["Algorithm A", "Algorithm B", "A - B [95%]", "p", "p (Holm)", "Cost"]
            .map(String::from)
            .into(),
        rows: all.iter().filter(shown).map(row).collect(),
        labels: 2,
    }
}

/// The first failed calls of a problem.
pub fn failures(results: &Results, problem: usize) -> Table {
    let mut rows = Vec::new();
    results.observations.each(problem, |Listed { x, seed, outcome, .. }| {
        if let Some(failure) = outcome.failure().filter(|_| rows.len() < LISTED_FAILURES) {
            let point = phrase::clipped(&results.spaces[problem].describe(x), 200);
            let stderr = failure.stderr.lines().next_back().unwrap_or_default();
            rows.push(vec![
                point,
                failure.what.clone(),
                phrase::clipped(stderr, 200),
                if is_seed(seed) { seed.to_string() } else { String::new() },
            ]);
        }
    });
    let all = counted(results.tallies[problem].failures, "failure");
    Table {
        name: "failures",
        title: "failed calls".into(),
        note: format!(
            "The first {} of {all}. failures.csv has all, with more of their stderr.",
            rows.len()
        ),
        header: ["Point", "The simulator", "Last line of stderr", "Seed"].map(String::from).into(),
        rows,
        labels: 3,
    }
}
