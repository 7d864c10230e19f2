//! `what-if`: observes some plans in every case, all on the same fresh scenarios.

use std::path::Path;
use std::time::Instant;

use super::further_look::witnesses;
use super::{Access, RunOutcome, call_folders, determinism, finish, unchanged};
use crate::calls::{Asker, Ledger, OnMismatch, Role};
use crate::claims::{Assessed, Assessment, Caution, Doubts, PlanOutcome};
use crate::diagnostics::{Error, Result, limits};
use crate::problem::Noise;
use crate::random::{Purpose, Stream};
use crate::results::{ClaimedFolder, Closing, Folder, Manifest, Mode, Plan, WhatIf};
use crate::sampler::{Budget, Channel, Evidence, PointSample, Rows, Sample, Sampler};
use crate::spec::{CheckedSpec, Design};
use crate::supervision::Control;
use crate::wording::number::grouped;

/// No run has this replication, nor does its closing choice or `eval`, so the scenarios are fresh.
const REPLICATION: u64 = u64::MAX - 2;

/// The `experiment` has a problem for each case. There is at least one plan. An error means that no
/// work was begun.
pub fn what_if(
    experiment: &CheckedSpec,
    plans: Vec<Plan>,
    (out, mode): (&Path, Mode),
    control: &Control,
) -> Result<RunOutcome> {
    let CheckedSpec { design, problems, .. } = experiment;
    check_size(experiment, plans.len())?;
    let mut manifest = Manifest::new(design, false);
    unchanged::check(experiment, &mut manifest, (out, mode), control)?;
    let ClaimedFolder { folder, setup } = Folder::claim(out, manifest, mode, None)?;
    let store = folder.store(None, &setup)?;
    folder.remove_answer(&setup)?;
    drop(setup);
    call_folders::open(problems, out);
    control.expect_work((problems.len() * plans.len()) as u64);
    let began = Instant::now();
    let outcome = Access::with(problems, store, usize::MAX, control, |access| {
        let mut doubts = Doubts::default();
        let cases = (0..problems.len()).map(|case| {
            let about = |error: Error| {
                if case > 0 {
                    error.about(&format!("case {}", problems[case].label))
                } else {
                    error
                }
            };
            observe_case(design, case, &plans, access, &mut doubts).map_err(about)
        });
        let cases: Vec<Vec<PlanOutcome>> = cases.collect::<Result<_>>()?;
        let sizes = cases.iter().flatten().map(|own| own.samples).filter(|&size| size > 0);
        let warnings = doubts.warnings(sizes.min().unwrap_or_default(), "--samples");
        let first = plans[0].x.clone();
        let closing = Closing {
            replications: 1,
            warnings,
            what_if: Some(WhatIf { plans, cases }),
            ..Closing::default()
        };
        access.sync()?;
        folder.setup().and_then(|_setup| closing.write(out, &folder.manifest))?;
        call_folders::keep(problems, std::iter::repeat(&first))
    });
    finish(folder, false, outcome, 0, began.elapsed().as_secs_f64())
}

/// Paired differences need all runs of a case at once.
fn check_size(CheckedSpec { design, problems, .. }: &CheckedSpec, plans: usize) -> Result<()> {
    let most = limits::held_runs(problems[0].goal().shape().width()) / plans as u64;
    if design.evaluation_samples > most {
        return Err(Error::input(format!(
            "a sample of {} is too large for so many plans",
            grouped(design.evaluation_samples as f64)
        ))
        .help(format!("the limit here is {}; lower --samples", grouped(most as f64))));
    }
    Ok(())
}

fn observe_case(
    design: &Design,
    case: usize,
    plans: &[Plan],
    access: Access<'_>,
    doubts: &mut Doubts,
) -> Result<Vec<PlanOutcome>> {
    let problem = &access.problems[case];
    let asker = Asker::Closing { problem: case as u32, replications: 1, part: 0 };
    let mut channel = access.channel(case, Some(asker), None);
    channel.ledger = channel.ledger.map(Ledger::with_estimates);
    // A resume may have other plans, or more samples.
    channel.ledger.iter().for_each(|ledger| ledger.on_mismatch.set(OnMismatch::Replace));
    let space = &problem.facts.space;
    let in_this_case = |Plan { x, .. }: &Plan| {
        let mut x = x.clone();
        space.settle(&mut x);
        space.allows(&x).then_some(x)
    };
    let solutions: Vec<Option<Vec<f64>>> = plans.iter().map(in_this_case).collect();
    let mut distinct: Vec<&[f64]> = Vec::new();
    solutions
        .iter()
        .flatten()
        .for_each(|x| distinct.extend((!distinct.contains(&&x[..])).then_some(&x[..])));
    let assessed = assess(design, &channel, &distinct)?;
    access.control.advance((plans.len() - distinct.len()) as u64);
    channel.ledger.as_ref().map_or(Ok(()), Ledger::drop_later_requests)?;
    let find = |x: &Option<Vec<f64>>| assessed.iter().find(|own| Some(&own.x) == x.as_ref());
    let outcome = |x| find(x).map(|own| PlanOutcome::of(problem, own, find(&solutions[0]), doubts));
    Ok(solutions.iter().map(outcome).map(Option::unwrap_or_default).collect())
}

/// It leaves out a point that is infeasible.
fn assess(design: &Design, channel: &Channel<'_>, points: &[&[f64]]) -> Result<Vec<Assessed>> {
    let problem = channel.problem;
    let is_noisy = problem.facts.noise != Noise::None;
    let stream = Stream::new(design.seed, REPLICATION, Purpose::Evaluation);
    let sample = Sample { first: 0, size: if is_noisy { design.evaluation_samples } else { 1 } };
    let mut sampler = Sampler::new(
        channel,
        stream,
        Role::Judging,
        Budget::new(None, Some(points.len() as u64 + 1)),
    );
    sampler.set_iteration(limits::RUN_LENGTH);
    let mut rows: Vec<Option<Rows>> = Vec::new();
    // One plan's calls keep every worker busy, unless there are few.
    for points in points.chunks(rayon::current_num_threads().div_ceil(sample.size as usize)) {
        for (x, folders) in points.iter().flat_map(|x| Some((x, problem.folders()?))) {
            folders.expect(problem.facts.space.format(x));
        }
        rows.extend(
            sampler
                .rows_of_each(&Vec::from_iter(points.iter().map(|x| PointSample { x, sample })))?,
        );
        channel.control.advance(points.len() as u64);
    }
    let stored = channel.ledger.as_ref().map(Ledger::observed_points).unwrap_or_default();
    let mut assessed = Vec::new();
    for (&x, runs) in points.iter().zip(rows).filter_map(|(x, rows)| Some((x, rows?))) {
        let evidence = Evidence { runs: runs.clone(), ..Evidence::of(runs, problem.goal(), x) };
        let witnesses = witnesses(channel, stream, x, &stored)?;
        let (exact, caution) =
            (problem.exact(x)?, Caution { witnesses: Some(&witnesses), ..Caution::default() });
        let assessment = Assessment::with(caution, problem, x, &evidence, exact);
        assessed.push(Assessed { x: x.to_vec(), evidence, exact, assessment, witnesses });
    }
    assessed.iter().take(1).try_for_each(|first| determinism::check(channel, &first.x))?;
    Ok(assessed)
}
