//! The commands that a page offers: to get its results again, and to search further.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::claims::Estimate;
use crate::goal::{Objective, Sense};
use crate::results::{ConfirmedFront, Raise, Results, Stage};
use crate::spec::Job;
use crate::wording::number;
use crate::wording::phrase::shell_word;
use crate::wording::python;

fn flag(name: &str, text: &str) -> String {
    // By itself, such a word would be taken for another flag.
    format!(" --{name}{}{}", if text.starts_with('-') { '=' } else { ' ' }, shell_word(text))
}

/// To be run in the spec's folder. It lacks the settings whose keys are `dropped`.
fn base(results: &Results, dropped: &[&str]) -> String {
    let design = results.design();
    let file = Path::new(&design.source.path).file_name().unwrap_or_default().to_string_lossy();
    let folder = if file.starts_with('-') { "./" } else { "" };
    let command = if design.is_manual() { "ask" } else { design.job.command() };
    let mut line = format!("sa-exp {command} {folder}{}", shell_word(&file));
    let is_kept =
        |text: &&String| !text.split('=').next().is_some_and(|key| dropped.contains(&key.trim()));
    line.extend(design.source.overrides.iter().filter(is_kept).map(|text| flag("set", text)));
    if design.job == Job::Optimize && !design.is_manual() {
        line += &flag("problem", &design.problems[0].label);
        line += &flag("algorithm", &design.algorithms[0].label);
    }
    line
}

pub fn reproduce(results: &Results) -> String {
    let design = results.design();
    let is_python = design.source.is_python;
    if design.job == Job::Run {
        return if is_python { String::new() } else { base(results, &[]) };
    }
    if design.job == Job::WhatIf {
        let mut flags = Vec::new();
        for (name, value) in
            results.what_if().iter().flat_map(|own| &own.plans).flat_map(|plan| &plan.flags)
        {
            flags.extend(Some(flag(name, value)).filter(|own| !flags.contains(own)));
        }
        flags.push(flag("samples", &design.evaluation_samples.to_string()));
        return if is_python || !results.is_complete() {
            String::new()
        } else {
            base(results, &[]) + &flags.concat()
        };
    }
    let parallel = format!("parallel={}", design.parallel.unwrap_or(1));
    let line = base(results, &["budget"]) + &flag("set", &parallel);
    let stage = |(at, stage): (usize, &Stage)| {
        let budget =
            stage.budget.map(|budget| flag("budget", &budget.to_string())).unwrap_or_default();
        let origin = match results.manifest.reuse() {
            _ if at > 0 => " --resume".into(),
            reuse => reuse.map(|reuse| flag("reuse", &reuse.folder)).unwrap_or_default(),
        };
        let remark = match (stage.cut, stage.confirmation) {
            (Some(_), _) => "  # the clock ended this search, so another will end elsewhere",
            (None, None) => "  # this one was interrupted",
            _ => "",
        };
        if !is_python {
            return format!("{line}{budget}{origin}{remark}");
        }
        let budget = stage.budget.map(|budget| format!("budget={budget}"));
        let resume = format!("resume={}", python::literal(&(at > 0).into()));
        let keywords = [parallel.clone()].into_iter().chain(budget).chain([resume]);
        python::call_with("optimize", keywords) + remark
    };
    results.manifest.stages().iter().enumerate().map(stage).collect::<Vec<_>>().join("\n")
}

/// Where such a command is to be run, to open a sentence.
pub fn place(results: &Results) -> &'static str {
    match results.design().source.is_python {
        true => "With the arguments that stand at the end of this page",
        false => "In the spec's folder",
    }
}

/// The results folder, from there.
fn folder(results: &Results) -> PathBuf {
    let folder = results.folder.canonicalize().unwrap_or_else(|_| results.folder.clone());
    let beside_spec = Path::new(&results.design().source.path)
        .parent()
        .and_then(|parent| parent.canonicalize().ok());
    let within = beside_spec
        .and_then(|parent| folder.strip_prefix(parent).ok())
        .filter(|path| !path.as_os_str().is_empty());
    within.unwrap_or(&folder).to_owned()
}

/// Searches the first objective alone, with each other held to its value at the middle point of a front.
/// Returns that point's number too. None unless a point is confirmed, and its calls can be reused.
pub fn choose_level(results: &Results, found: ConfirmedFront<'_>) -> Option<(usize, String)> {
    let points = found.front.points.iter().zip(1..);
    let points: Vec<_> =
        points.filter(|(point, _)| point.stands() && point.is_confirmed()).collect();
    let &(point, number) = points.get(points.len() / 2).filter(|_| found.problem.is_simulator())?;
    let (first, others) = found.objectives.each.split_first()?;
    let bound = |(own, value): (&Objective, &Estimate)| {
        // The far end of its interval, which the point itself would meet.
        let (sign, end) = if own.sense == Sense::Min { ("<=", 1) } else { (">=", 0) };
        let level = value.interval.map_or(value.mean, |ends| ends.ends()[end]);
        let text = if own.text.contains(['<', '>', '=']) {
            format!("({})", own.text)
        } else {
            own.text.clone()
        };
        Value::from(format!(
            "{text} {sign} {}",
            number::significant(level, if value.is_exact { 17 } else { 3 })
        ))
    };
    let given = found.problem.settings.get("constraints");
    let given = given
        .map_or(&[][..], |own| own.as_array().map_or(std::slice::from_ref(own), Vec::as_slice));
    let constraints = given
        .iter()
        .cloned()
        .chain(others.iter().zip(&point.assessment.objectives[1..]).map(bound));
    let sense = (first.sense == Sense::Max).then(|| ("sense", Value::from("max")));
    let keys = [("objective", first.text.clone().into())].into_iter().chain(sense);
    let keys = keys.chain([("constraints", constraints.collect())]);
    let reused = folder(results).to_string_lossy().into_owned();
    if results.design().source.is_python {
        let keys = [("objectives", Value::Null)]
            .into_iter()
            .chain(keys)
            .chain([("reuse", reused.into()), ("out", Value::Null)]);
        return Some((
            number,
            python::call_with(
                "optimize",
                keys.map(|(key, value)| format!("{key}={}", python::literal(&value))),
            ),
        ));
    }
    let settings: String =
        keys.map(|(key, value)| flag("set", &format!("problem.{key}={value}"))).collect();
    Some((number, base(results, &["problem.constraints"]) + &settings + &flag("reuse", &reused)))
}

/// Goes on with a study, with any flag of `ask`.
pub fn ask(results: &Results, option: Option<&str>) -> String {
    if results.design().source.is_python {
        return format!(
            "study.ask({})",
            option.map(|name| format!("{name}=True")).unwrap_or_default()
        );
    }
    let option = option.map(|name| format!(" --{name}")).unwrap_or_default();
    base(results, &[]) + &flag("out", &folder(results).to_string_lossy()) + &option
}

/// Finishes the search, or goes on with a limit raised.
pub fn resume(results: &Results, raise: Option<Raise>) -> String {
    let out = &folder(results);
    if results.design().source.is_python {
        return python::resume_call("optimize", out, raise.map(Raise::option));
    }
    let out = flag("out", &out.to_string_lossy());
    let mut line = format!("{}{out} --resume", base(results, &["budget", "time_limit"]));
    let kept = results.design().time_limit.filter(|_| !matches!(raise, Some(Raise::TimeLimit(_))));
    line.extend(
        kept.map(Raise::TimeLimit)
            .into_iter()
            .chain(raise)
            .map(|limit| format!(" {}", limit.option())),
    );
    line
}
