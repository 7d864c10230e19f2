//! The ranking of `optimize` with `select`: its file in the journal, `ranking.csv`, and what it
//! guarantees in words.

use std::collections::HashSet;
use std::path::Path;

use super::output::RANKING;
use super::sheet::Sheet;
use super::{Manifest, Results, layout};
use crate::algorithm::{Method, Ranked, Ranking, Stop};
use crate::diagnostics::Result;
use crate::disk::frames::Frames;
use crate::disk::remove;
use crate::space;
use crate::spec::Job;
use crate::wording::number;
use crate::wording::phrase::{self, counted};

const RANK_COLUMNS: [&str; 3] = ["problem", "rank", "name"];
const TRAILING: [&str; 5] = ["observations", "mean", "low", "high", "status"];
/// The most contenders that a sentence names.
const NAMED_CONTENDERS: usize = 12;

pub(super) fn read(folder: &Path, manifest: &Manifest) -> Result<Option<Ranking>> {
    let path = layout::ranking_path(folder);
    if !path.exists() {
        return Ok(None);
    }
    let mut frames = Frames::open(&path, &manifest.fingerprint())?;
    let Some(bytes) = frames.next()? else { return Ok(None) };
    let fits = |design: &Ranked| space::within(&manifest.spec.problems[0].variables, &design.x);
    let ranking = postcard::from_bytes::<Ranking>(bytes).ok();
    ranking
        .filter(|ranking| ranking.designs.iter().all(fits))
        .map(Some)
        .ok_or_else(|| frames.damage())
}

pub(super) fn write_table(results: &Results) -> Result<()> {
    let path = results.folder.join(RANKING);
    let space = &results.spaces[0];
    let Some(ranking) = &results.ranking else { return remove(&path) };
    let columns = || space.elements().skip(space.declared().len() - space.passed_on().len());
    Sheet::write(&path, |sheet| {
        sheet.fields(RANK_COLUMNS);
        for (variable, _) in columns() {
            let clashes = RANK_COLUMNS.iter().chain(&TRAILING).any(|fixed| *fixed == variable.name);
            sheet.text(&format!("{}{}", if clashes { "x." } else { "" }, variable.name));
        }
        sheet.fields(TRAILING).end();
        for (design, rank) in ranking.designs.iter().zip(1..) {
            let Ranked { x, observations, values, fate } = design;
            sheet.text(&results.design().problems[0].label).counts([rank]).text(&space.name_of(x));
            for (variable, slots) in columns() {
                sheet.variable(variable, &x[slots]);
            }
            sheet.counts([*observations]).floats([(values.count > 0).then_some(values.mean)]);
            sheet.interval(ranking.interval(design)).field(fate.name()).end();
        }
        Ok(())
    })
}

fn withdrawal(objection: &str) -> String {
    format!("The guarantee is withdrawn: {objection}.")
}

impl Results {
    /// Whether the guarantee of `select` holds for a problem's best solution. None without `select`.
    /// Under `run` the best of several picks is one more choice, so they must all be the same.
    pub fn is_guaranteed(&self, problem: usize) -> Option<bool> {
        let design = self.design();
        let mut cells = design
            .cells_of(problem)
            .filter(|&cell| design.algorithm_of(cell).method == Method::Select)
            .peekable();
        cells.peek()?;
        if design.job == Job::Optimize {
            let pick = self.ranking.as_ref().filter(|ranking| ranking.is_guaranteed());
            let pick = pick.map(|ranking| &ranking.designs[0].x);
            return Some(
                self.answer(0)
                    .is_some_and(|answer| pick == Some(&answer.x) && answer.objection.is_none()),
            );
        }
        Some(self.answer(problem).is_some_and(|answer| {
            answer.objection.is_none()
                && cells.any(|cell| {
                    self.cells[cell]
                        .finals
                        .iter()
                        .all(|end| end.stop == Stop::Finished && end.x == answer.x)
                })
        }))
    }

    /// Why a guarantee that was reached is withdrawn, and the cure.
    pub fn objection(&self, problem: usize) -> Option<&str> {
        let is_reached = self.ranking.as_ref().is_none_or(Ranking::is_guaranteed);
        self.answer(problem)?.objection.as_deref().filter(|_| is_reached)
    }

    /// For `run`: how often each `select` reached its guarantee, and how well its picks agree.
    pub(super) fn selections_in_words(&self, problem: usize) -> Vec<String> {
        let design = self.design();
        let cells = design.cells_of(problem).filter(|&cell| {
            design.job == Job::Run && design.algorithm_of(cell).method == Method::Select
        });
        let sentence = |cell: usize| {
            let finals = &self.cells[cell].finals;
            let reached = finals.iter().filter(|end| end.stop == Stop::Finished).count();
            let picks: HashSet<String> =
                finals.iter().map(|end| self.spaces[problem].name_of(&end.x)).collect();
            format!(
                "{} reached its guarantee in {} of {}, and picked {} in all.",
                self.label(cell),
                number::grouped(reached as f64),
                counted(finals.len() as u64, "replication"),
                counted(picks.len() as u64, "design")
            )
        };
        let objection = self.objection(problem).filter(|_| design.job == Job::Run);
        cells.take(NAMED_CONTENDERS).map(sentence).chain(objection.map(withdrawal)).collect()
    }

    /// A rare event that the first stage never saw is one that the guarantee knows nothing of.
    pub(super) fn no_noise_warning(&self) -> Option<String> {
        let pick =
            self.ranking.as_ref().filter(|ranking| ranking.is_guaranteed())?.designs.first()?;
        (pick.values.count > 1 && pick.values.root == 0.0).then(|| format!(
            "the pick gave the same value in all its {}, and the guarantee takes that for no noise. If a rare event could change it, set `batch` so that a first stage holds many; if not, a simulator can be `deterministic`",
            counted(pick.values.count, "observation")
        ))
    }

    /// What `optimize` with `select` guarantees, or else who is still in contention.
    pub fn guarantee_in_words(&self) -> Vec<String> {
        let Some(ranking) = &self.ranking else { return Vec::new() };
        let setting = |key: &str| self.design().algorithms[0].settings.first()?.get(key)?.as_f64();
        let [indifference, confidence] =
            ["indifference", "confidence"].map(|key| setting(key).unwrap_or(f64::NAN));
        let usable = (ranking.designs.len() as u64).saturating_sub(ranking.unusable);
        let all = counted(usable, "design");
        let mut sentences = Vec::new();
        if usable == 0 {
            sentences.push("No design gave values to compare.".into());
        } else if ranking.is_guaranteed() && usable == 1 {
            sentences.push("There was only one design to pick.".into());
        } else if let Some(objection) = self.objection(0) {
            sentences.push(withdrawal(objection));
        } else if ranking.is_guaranteed() && self.is_guaranteed(0) != Some(true) {
            sentences.push("The selection has ended, but its pick has yet to be confirmed.".into());
        } else if ranking.is_guaranteed() && ranking.designs[0].observations == 1 {
            sentences
                .push(format!("Guaranteed: there is no noise, so none of the {all} is better."));
        } else if ranking.is_guaranteed() {
            let batches = match ranking.batch {
                1 => "observations".into(),
                batch => format!("means of {}", counted(batch, "observation")),
            };
            sentences.push(format!(
                "Guaranteed: if one of the {all} leads all others by at least {}, this procedure picks it at least {}% of the time, assuming that {batches}, and their differences between designs, are roughly normal.",
                number::exact(indifference),
                number::significant(100.0 * confidence, 12)
            ));
        } else {
            let contenders = ranking.contenders();
            let name = |design: &Ranked| phrase::clipped(&self.spaces[0].name_of(&design.x), 100);
            let mut names: Vec<String> =
                contenders.iter().take(NAMED_CONTENDERS).map(name).collect();
            names.extend((contenders.len() > NAMED_CONTENDERS).then(|| {
                format!("and {} more in ranking.csv", contenders.len() - NAMED_CONTENDERS)
            }));
            sentences.push(format!(
                "The guarantee is not reached: the search stopped with {} left among {all}{}{}.",
                counted(contenders.len() as u64, "contender"),
                if names.is_empty() { "" } else { ": " },
                names.join("; ")
            ));
        }
        if ranking.unusable > 0 {
            sentences.push(format!(
                "Left out, as infeasible or nearly always failing: {}.",
                counted(ranking.unusable, "design")
            ));
        }
        if ranking.tied > 0 {
            sentences.push(format!(
                "Dropped as level with an earlier one to the end: {}.",
                counted(ranking.tied, "design")
            ));
        }
        sentences
    }
}
