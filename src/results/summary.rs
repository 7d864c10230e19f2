//! `summary.json`: the final figures and warnings, for scripts.

use serde_json::{Map, Value, json};

use super::{Challenger, EarlierAnswer, Results};
use crate::claims::{
    Assessment, Baseline, Calibration, Estimate, Origin, Standing, details_json, unseen_chance,
};
use crate::goal::Objective;
use crate::space::Space;
use crate::spec::Job;
use crate::stats::Interval;

/// The most pairs that are listed as unequal in cost. A sweep can have half a million.
const LISTED_PAIRS: usize = 1000;

pub fn of(results: &Results, leeways: &[(String, Interval)]) -> Value {
    let design = results.design();
    let mut summary = json!({
        "name": design.name,
        "status": if results.is_complete() { "complete" } else { "partial" },
        "replications": design.replications,
        "problems": (0..design.problems.len()).map(|at| problem(results, at, leeways)).collect::<Vec<_>>(),
        "warnings": results.warnings(),
    });
    if design.job == Job::WhatIf {
        summary["what_if"] = results.what_if_json().into();
    }
    results.study_json().into_iter().for_each(|study| summary["study"] = study);
    summary
}

fn problem(results: &Results, at: usize, leeways: &[(String, Interval)]) -> Value {
    let design = results.design();
    let space = &results.spaces[at];
    let best = results.answer(at).map(|answer| {
        let exact = answer.value.count == 0;
        let mean = answer.value.mean;
        let interval = if exact { Some(Interval::at(mean)) } else { answer.interval() };
        let is_found = design.job == Job::Optimize || answer.origin == Origin::Search;
        let mut best = json!({
            "x": space.json(&answer.x),
            "solution": space.format(&answer.x),
            "value": mean,
            "se": if exact { Some(0.0) } else { answer.standard_error() },
            "low": interval.map(|interval| interval.low),
            "high": interval.map(|interval| interval.high),
            "exact": exact && answer.failed.failures == 0,
            "samples": if answer.is_provisional { 0 } else { answer.value.count },
            "algorithm": is_found.then(|| results.label(answer.cell as usize)),
            "replication": is_found.then_some(answer.replication + 1),
            "finalists": answer.finalists,
            "failures": answer.failed.failures,
            "failure_rate": answer.failed.failures as f64 / answer.failed.calls.max(1) as f64,
        });
        if let Some(label) = space.label_of(&answer.x) {
            best["name"] = label.into();
        }
        if let Some(guaranteed) = results.is_guaranteed(at) {
            best["guaranteed"] = guaranteed.into();
        }
        details_json(answer.assessment()).into_iter().for_each(|(key, value)| best[key] = value);
        best["baseline"] = answer.baseline().map(|found| baseline(results, at, found)).into();
        best["confirmed"] = answer.is_confirmed().into();
        best["leeway"] = leeways.iter().map(|(name, ends)| (name.clone(), json!(ends))).collect();
        answer
            .calibration
            .iter()
            .flat_map(Calibration::json)
            .for_each(|(key, value)| best[key] = value);
        best["origin"] = json!(answer.origin);
        best["unseen_chance"] =
            (answer.samples() > 0).then(|| unseen_chance(answer.samples())).into();
        let challenger = |Challenger { x, assessment, gain }: &Challenger| {
            rival(space.json(x).into(), assessment, gain)
        };
        best["challenger"] = answer.challenger.as_ref().map(challenger).into();
        best["earlier"] = answer.earlier.iter().map(|each| earlier(space, each)).collect();
        best
    });
    let unequal = results.comparisons[at].iter().filter(|comparison| comparison.unequal_cost);
    let mut entry = json!({
        "label": design.problems[at].label,
        "sense": design.problems[at].sense,
        "optimum": design.problems[at].optimum,
        "cost_unit": design.problems[at].cost_unit,
        "observations": results.observations_of(at),
        "failures": results.tallies[at].failures,
        "best": best,
        "verdict": results.verdict(at),
        "algorithms": design.cells_of(at).map(|cell| algorithm(results, cell)).collect::<Vec<_>>(),
        "unequal_cost": unequal.take(LISTED_PAIRS).map(|c| c.pair.map(|cell| results.label(cell))).collect::<Vec<_>>(),
    });
    if let Some(guaranteed) = results.is_guaranteed(at) {
        entry["guaranteed"] = guaranteed.into();
    }
    if let Some(objectives) = design.problems[at].objectives() {
        entry["objectives"] = objectives.each.iter().map(Objective::json).collect();
        entry["front"] = results.front(at).map(|found| found.json()).into();
    }
    entry
}

fn baseline(results: &Results, at: usize, Baseline { assessment, gain }: &Baseline) -> Value {
    let x = results.design().problems[at].baseline.as_ref().map(|x| results.spaces[at].json(x));
    rival(json!(x), assessment, gain)
}

fn earlier(space: &Space, answer: &EarlierAnswer) -> Value {
    let mut entry = json!({ "observations": answer.observations, "x": space.json(&answer.x), "confirmed": answer.is_confirmed });
    answer
        .value
        .json(["value", "low", "high"])
        .into_iter()
        .for_each(|(key, value)| entry[key] = value);
    entry["constraints"] = answer.constraints.iter().map(Standing::json).collect();
    entry
}

fn rival(x: Value, assessment: &Assessment, gain: &Estimate) -> Value {
    let mut entry = Map::from_iter([("x".to_owned(), x)]);
    entry.extend(assessment.value.json(["value", "low", "high"]));
    entry.extend(gain.json(["gain", "gain_low", "gain_high"]));
    entry.extend(details_json(Some(assessment)));
    entry.into()
}

fn algorithm(results: &Results, at: usize) -> Value {
    let cell = &results.cells[at];
    let interval = cell.values.and_then(|v| v.interval());
    let rate = cell.values.and_then(|v| v.rate());
    let observations = cell.values.map(|_| cell.observations);
    json!({
        "label": results.label(at),
        "replications": cell.finals.len(),
        "value_mean": cell.values.map(|values| values.moments.mean),
        "value_low": interval.map(|interval| interval.low),
        "value_high": interval.map(|interval| interval.high),
        "value_median": cell.values.map(|values| values.median),
        "successes": cell.values.and_then(|values| values.successes),
        "success_rate": rate.map(|rate| rate.share),
        "success_low": rate.map(|rate| rate.interval.low),
        "success_high": rate.map(|rate| rate.interval.high),
        "observations": observations,
        "cost": observations.map(|count| results.design().problem_of(at).cost(count)),
        "clipped_observations": cell.clipped,
    })
}
