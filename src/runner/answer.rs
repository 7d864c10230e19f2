//! The closing choice of each problem's best solution, without the winner's curse: the finalists
//! meet on one fresh sample, and the winner's value comes from another.

use rayon::prelude::*;

use super::Access;
use super::confirmation::{Confirmation, Selection};
use super::determinism;
use super::judge::judge;
use crate::algorithm::Method;
use crate::calls::{Asker, ObservedPoint};
use crate::claims::{Assessment, Candidates, Feasibility};
use crate::diagnostics::Result;
use crate::random::{Purpose, Stream};
use crate::results::{Answer, Closing, Details, Folder, Journal, Observations, Record};
use crate::sampler::{Channel, Sample};
use crate::spec::{Design, ProblemInfo};
use crate::stats::Moments;

/// The most solutions that are simulated again. Those with the best held-out values are taken.
pub const MOST_RESIMULATED: usize = 100;
/// No run has this replication, so its scenarios are fresh.
const CLOSING_REPLICATION: u64 = u64::MAX;

/// A problem with exact values and nothing more to tell is not simulated.
pub fn choose(folder: &Folder, journal: &Journal, access: Access<'_>) -> Result<Closing> {
    let design = &folder.manifest.spec;
    let mut closing = Closing { replications: design.replications, ..Closing::default() };
    for (at, info) in design.problems.iter().enumerate() {
        let asker = |part: usize| {
            let replications = design.replications;
            Some(Asker::Closing { problem: at as u32, replications, part: part as u32 })
        };
        let label = |text: &String| format!("{}: {text}", info.label);
        if let Some(objectives) = info.objectives() {
            let Some((mut answer, listed)) = leading_front(design, journal, at)? else { continue };
            let channel = access.channel(at, asker(MOST_RESIMULATED), None);
            let mut confirmation = closing_confirmation(design, &channel);
            let stored = look(
                folder,
                at,
                &access.problems[at].with_baseline(&listed),
                &mut confirmation,
                access,
            )?;
            closing.warnings.extend(
                confirmation
                    .decide_front(objectives, &listed, &stored, &mut answer)?
                    .iter()
                    .map(label),
            );
            closing.answers.push(answer);
            continue;
        }
        let mut finalists = finalists(design, journal, at)?;
        if must_meet(info) && finalists.len() > 1 {
            meet(design, &mut finalists, |part| access.channel(at, asker(part), None))?;
            rank(&mut finalists, info.sense.sign());
        }
        let count = finalists.len() as u64;
        let Some(mut winner) = finalists.into_iter().next() else { continue };
        winner.finalists = count;
        if !info.has_exact || info.has_details() {
            let warnings = confirm(
                folder,
                at,
                &access.channel(at, asker(MOST_RESIMULATED), None),
                access,
                &mut winner,
            )?;
            closing.warnings.extend(warnings.iter().map(label));
        }
        closing.answers.push(winner);
    }
    Ok(closing)
}

/// Observes the best finalist beside any baseline, which takes its place unless it is shown to be worse.
fn confirm(
    folder: &Folder,
    at: usize,
    channel: &Channel<'_>,
    access: Access<'_>,
    answer: &mut Answer,
) -> Result<Vec<String>> {
    let design = &folder.manifest.spec;
    let info = &design.problems[at];
    let algorithm = design.algorithm_of(answer.cell as usize);
    let settings = algorithm.settings.get(at).filter(|_| algorithm.method == Method::Select);
    let found = answer.x.clone();
    let candidates = Candidates {
        found: &found[..],
        start: None,
        baseline: info.baseline.as_deref(),
        earlier: None,
        is_guaranteed: settings.is_some(),
    };
    let mut confirmation = closing_confirmation(design, channel);
    let stored = look(folder, at, &candidates.points(), &mut confirmation, access)?;
    let selection = settings.map(|settings| Selection { settings, ranking: None });
    confirmation.decide(candidates, &stored, selection, answer)
}

fn closing_confirmation<'a>(design: &Design, channel: &'a Channel<'a>) -> Confirmation<'a> {
    let stream = Stream::new(design.seed, CLOSING_REPLICATION, Purpose::Evaluation);
    let mut confirmation = Confirmation::new(channel, stream, "`evaluation_samples`");
    confirmation.has_spares = true;
    confirmation
}

/// Observes the `points`, and returns all stored calls if they can tell of rare outcomes.
fn look(
    folder: &Folder,
    at: usize,
    points: &[&[f64]],
    confirmation: &mut Confirmation<'_>,
    access: Access<'_>,
) -> Result<Vec<ObservedPoint>> {
    let design = &folder.manifest.spec;
    let info = &design.problems[at];
    confirmation.look(points, Sample { first: 0, size: design.closing_samples(info) }, true)?;
    if !info.is_simulator() || !info.is_sampled() && info.data().is_none() {
        return Ok(Vec::new());
    }
    access.sync()?;
    Ok(Observations::load(&folder.path, &folder.manifest)?
        .points(at, &access.problems[at].facts.space))
}

/// The replication with the largest hypervolume, and its points.
fn leading_front(
    design: &Design,
    journal: &Journal,
    problem: usize,
) -> Result<Option<(Answer, Vec<Vec<f64>>)>> {
    let mut best: Option<Record> = None;
    for cell in design.cells_of(problem) {
        journal.each(design, cell, |record| {
            if best.as_ref().is_none_or(|best| record.value > best.value) {
                best = Some(record);
            }
        })?;
    }
    Ok(best.map(|Record { cell, replication, x, front, .. }| {
        let mut listed: Vec<_> =
            front.into_iter().flat_map(|own| own.points).map(|own| own.x).collect();
        listed.extend(listed.is_empty().then(|| x.clone()));
        (Answer::new(cell, replication, x), listed)
    }))
}

/// Tests each deterministic problem at the best solution of the `finished` replications.
pub fn check_determinism(
    design: &Design,
    finished: impl Fn() -> Result<Journal>,
    access: Access<'_>,
) -> Result<()> {
    for (at, _) in
        access.problems.iter().enumerate().filter(|(_, problem)| problem.is_deterministic())
    {
        if let Some(best) = finalists(design, &finished()?, at)?.first() {
            determinism::check(&access.channel(at, None, None), &best.x)?;
        }
    }
    Ok(())
}

/// Makes the calls for a shard's own finalists, which `merge` then finds in the store. So the merge
/// is never more work than a shard, however many there are.
pub fn prepare(design: &Design, journal: &Journal, access: Access<'_>) -> Result<()> {
    for (at, info) in design.problems.iter().enumerate() {
        if info.is_simulator()
            && !info.has_exact
            && info.objectives().is_none()
            && design.replications * design.algorithms.len() as u64 > 1
        {
            meet(design, &mut finalists(design, journal, at)?, |_| access.channel(at, None, None))?;
        }
    }
    Ok(())
}

/// Gives all finalists values from one fresh sample.
fn meet<'a>(
    design: &Design,
    finalists: &mut [Answer],
    channel: impl Fn(usize) -> Channel<'a> + Sync,
) -> Result<()> {
    let stream = Stream::new(design.seed, CLOSING_REPLICATION, Purpose::Search);
    finalists.par_iter_mut().enumerate().try_for_each(|(part, finalist)| {
        let channel = channel(part);
        let evidence = judge(&channel, stream, &finalist.x, design.evaluation_samples)?;
        let exact = channel.problem.exact(&finalist.x)?;
        let assessment = Assessment::new(channel.problem, &finalist.x, &evidence, exact);
        finalist.value.mean = assessment.value.mean;
        finalist.details = Some(Details { assessment, baseline: None });
        Ok(())
    })
}

fn must_meet(problem: &ProblemInfo) -> bool {
    !problem.has_exact || !problem.output_constraints().is_empty()
}

/// Less is better, and the first field decides before the second.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Preference {
    feasibility: Feasibility,
    loss: f64,
}

/// First come those that are shown to meet their constraints, then those whose means do, each by
/// value; and then the others, by how far they fall short.
fn rank(finalists: &mut [Answer], sign: f64) {
    let preference = |finalist: &Answer| {
        let constraints = finalist.assessment().map_or(&[][..], |found| &found.constraints);
        let feasibility = finalist.assessment().map_or(Feasibility::Shown, Assessment::feasibility);
        if feasibility != Feasibility::Broken {
            return Preference { feasibility, loss: sign * finalist.value.mean };
        }
        let broken = constraints.iter().filter(|standing| !standing.holds);
        let shortfall = broken.map(|standing| (-standing.slack.mean).min(f64::MAX)).sum();
        Preference { feasibility: Feasibility::Broken, loss: shortfall }
    };
    finalists.sort_by(|a, b| {
        let [a, b] = [a, b].map(preference);
        a.feasibility.cmp(&b.feasibility).then(a.loss.total_cmp(&b.loss))
    });
}

/// The best distinct final solutions, best first, and feasible ones before the others. Of equals, the
/// earlier algorithm and replication comes first.
fn finalists(design: &Design, journal: &Journal, problem: usize) -> Result<Vec<Answer>> {
    let sign = design.problems[problem].sense.sign();
    let mut best: Vec<(Preference, Answer)> = Vec::new();
    for cell in design.cells_of(problem) {
        journal.each(design, cell, |record| {
            let feasibility = match record.notes.feasible {
                Some(false) => Feasibility::Broken,
                _ => Feasibility::ByTheMeans,
            };
            let key = Preference { feasibility, loss: sign * record.value };
            let rank = best.partition_point(|(known, _)| *known <= key);
            if rank < MOST_RESIMULATED && !best[..rank].iter().any(|(_, known)| known.x == record.x)
            {
                best.retain(|(_, known)| known.x != record.x);
                let value = Moments { mean: record.value, ..Moments::default() };
                let answer = Answer::new(record.cell, record.replication, record.x);
                best.insert(rank, (key, Answer { value, ..answer }));
                best.truncate(MOST_RESIMULATED);
            }
        })?;
    }
    Ok(best.into_iter().map(|(_, answer)| answer).collect())
}
