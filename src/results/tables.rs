//! The CSV files that follow replications through their checkpoints, and compare their ends.

use super::output::{COMPARISONS, CONVERGENCE, TRACE};
use super::sheet::Sheet;
use super::{Record, Results};
use crate::diagnostics::Result;
use crate::stats;

const CONVERGENCE_COLUMNS: &str = "algorithm checkpoint replications iteration observations cost \
    sample_size successes success_rate success_low success_high value_mean value_low value_high value_median";
const COMPARISON_COLUMNS: &str = "algorithm_a algorithm_b difference low high p_value p_holm";
const TRACE_COLUMNS: &str = "algorithm replication checkpoint iteration observations cost current \
    recommended value current_estimate candidate_estimate temperature sample_size accepted";

/// Writes the rows of one problem.
type Fill = fn(&mut Sheet<'_>, &Results, usize) -> Result<()>;

pub fn write(results: &Results) -> Result<()> {
    let write = |name: &str, columns: &str, fill: Fill| {
        Sheet::write(&results.folder.join(name), |sheet| {
            sheet.field("problem").fields(columns.split(' ')).end();
            (0..results.spaces.len()).try_for_each(|problem| fill(sheet, results, problem))
        })
    };
    write(CONVERGENCE, CONVERGENCE_COLUMNS, convergence)?;
    write(COMPARISONS, COMPARISON_COLUMNS, comparisons)?;
    if results.manifest.trace {
        write(TRACE, TRACE_COLUMNS, trace)?;
    }
    Ok(())
}

fn convergence(sheet: &mut Sheet<'_>, results: &Results, problem: usize) -> Result<()> {
    let price = results.design().problems[problem].cost_per_observation as f64;
    for cell in results.design().cells_of(problem) {
        for row in &results.cells[cell].rows {
            let values = &row.values;
            let rate = row.values.rate();
            sheet.cell(results, cell).counts([row.checkpoint, values.moments.count]);
            sheet.floats([
                row.iteration,
                row.observations,
                row.observations * price,
                row.sample_size,
            ]);
            sheet
                .plain(values.successes)
                .floats([rate.map(|rate| rate.share)])
                .interval(rate.map(|rate| rate.interval));
            sheet
                .floats([values.moments.mean])
                .interval(values.interval())
                .floats([values.median])
                .end();
        }
    }
    Ok(())
}

fn comparisons(sheet: &mut Sheet<'_>, results: &Results, problem: usize) -> Result<()> {
    for comparison in &results.comparisons[problem] {
        sheet.cell(results, comparison.pair[0]).text(results.label(comparison.pair[1]));
        sheet
            .floats([comparison.difference.mean])
            .interval(stats::t_interval(&comparison.difference));
        sheet.floats([comparison.p_value, comparison.p_holm]).end();
    }
    Ok(())
}

fn trace(sheet: &mut Sheet<'_>, results: &Results, at: usize) -> Result<()> {
    let design = results.design();
    let space = &results.spaces[at];
    let problem = &design.problems[at];
    for cell in design.cells_of(at) {
        results.journal.each(design, cell, |Record { replication, series, trace, .. }| {
            let moments = problem
                .checkpoints
                .iter()
                .zip(series.iteration.iter().zip(series.observations.iter()));
            for ((checkpoint, (iteration, spent)), (row, value)) in
                moments.zip(trace.iter().zip(series.value.iter()))
            {
                let status = &row.status;
                let cost = spent.saturating_mul(problem.cost_per_observation);
                let estimates = [status.current_estimate, status.candidate_estimate];
                sheet.cell(results, cell).counts([
                    replication + 1,
                    checkpoint,
                    iteration,
                    spent,
                    cost,
                ]);
                sheet
                    .text(&space.format(&row.current))
                    .text(&space.format(&row.recommended))
                    .floats([value]);
                sheet.floats(estimates.map(|loss| loss.map(|loss| problem.sense.sign() * loss)));
                sheet
                    .floats([status.temperature])
                    .counts([status.sample_size])
                    .plain(status.accepted)
                    .end();
            }
        })?;
    }
    Ok(())
}
