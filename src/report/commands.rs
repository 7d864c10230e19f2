//! The commands that a page offers: to get its results again, and to search further.

use std::path::Path;

use crate::results::{Raise, Results, Stage};
use crate::spec::Job;
use crate::wording::phrase::shell_word;
use crate::wording::python;

fn flag(name: &str, text: &str) -> String {
    format!(" --{name} {}", shell_word(text))
}

/// To be run in the spec's folder. It lacks the settings whose keys are `dropped`.
fn base(results: &Results, dropped: &[&str]) -> String {
    let design = results.design();
    let file = Path::new(&design.source.path).file_name().unwrap_or_default().to_string_lossy();
    let mut line = format!("sa-exp {} {}", design.job.command(), shell_word(&file));
    let is_kept =
        |text: &&String| !text.split('=').next().is_some_and(|key| dropped.contains(&key.trim()));
    line.extend(design.source.overrides.iter().filter(is_kept).map(|text| flag("set", text)));
    if design.job == Job::Optimize {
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

/// Finishes the search, or goes on with a limit raised.
pub fn resume(results: &Results, raise: Option<Raise>) -> String {
    let folder = results.folder.canonicalize().unwrap_or_else(|_| results.folder.clone());
    let beside_spec = Path::new(&results.design().source.path)
        .parent()
        .and_then(|parent| parent.canonicalize().ok());
    let within = beside_spec
        .and_then(|parent| folder.strip_prefix(parent).ok())
        .filter(|path| !path.as_os_str().is_empty());
    let out = within.unwrap_or(&folder);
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
