//! `manifest.json`: what was run, and whether two runs are the same experiment.

use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::output::{self, MANIFEST};
use super::{Optimization, Reuse, Stage, Takeover, migration};
use crate::algorithm::Method;
use crate::diagnostics::{Error, Result};
use crate::disk::{FORMAT_VERSION, check_version};
use crate::input::sha256;
use crate::numeric::simd::Level;
use crate::random::STREAM_VERSION;
use crate::spec::{Design, Job, ProblemInfo};
use crate::wording::phrase;

/// One edit can change many settings, and the first few show which it was.
const NAMED_DIFFERENCES: usize = 4;
/// A message quotes this many characters of a setting, which may be a long list.
const QUOTED_OF_SETTING: usize = 100;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u32,
    pub stream_version: u32,
    pub program_version: String,
    /// The revision of `auto` that ran last. None without `auto`, and in folders that predate this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auto_revision: Option<u32>,
    /// Whether another revision of `auto` ran before that one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mixes_revisions: bool,
    /// The vector instructions in use, which never change a result.
    pub instructions: String,
    pub status: RunStatus,
    pub trace: bool,
    pub timings: Timings,
    /// Warnings about how the run went, which outlive a resume.
    pub warnings: Vec<String>,
    pub spec: Design,
    /// None for `run`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub optimization: Option<Optimization>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunStatus {
    /// Under way, or killed.
    Running,
    Partial,
    Complete,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Timings {
    pub started_unix: u64,
    /// Wall-clock time spent on replications, summed over resumes and shards.
    pub seconds: f64,
}

impl Manifest {
    pub fn new(design: &Design, trace: bool) -> Self {
        let started_unix =
            SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs());
        Self {
            format_version: FORMAT_VERSION,
            stream_version: STREAM_VERSION,
            program_version: env!("CARGO_PKG_VERSION").into(),
            auto_revision: design.uses(Method::Auto).then(|| design.auto_revision()),
            mixes_revisions: false,
            instructions: Level::active().name().into(),
            status: RunStatus::Running,
            trace,
            timings: Timings { started_unix, seconds: 0.0 },
            warnings: Vec::new(),
            spec: design.clone(),
            optimization: None,
        }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let bytes = std::fs::read(&path).map_err(|cause| {
            Error::input(format!("cannot read {}: {cause}", path.display()))
                .help("name a folder that sa-exp wrote its results to")
        })?;
        let damaged = |why: String| {
            Error::input(format!("{} is damaged, or is not from sa-exp: {why}", path.display()))
                .help("restore it from a copy; or delete it, and run the same spec with --resume")
        };
        let unreadable = |why: serde_json::Error| damaged(why.to_string());
        let mut stored: Value = serde_json::from_slice(&bytes).map_err(unreadable)?;
        stored["format_version"]
            .as_u64()
            .map_or(Ok(()), |version| check_version(version, &path))?;
        migration::update_manifest(&mut stored);
        let manifest: Self = serde_json::from_value(stored).map_err(unreadable)?;
        let space = || &manifest.spec.problems[0].variables;
        let stray = |x: &Vec<f64>| !crate::space::within(space(), x);
        if !manifest.spec.is_within_limits()
            || manifest.reuse().and_then(|reuse| reuse.answer.as_ref()).is_some_and(stray)
        {
            return Err(damaged("its sizes are impossible".into()));
        }
        Ok(manifest)
    }

    /// None for a folder that no run has claimed.
    pub fn read_if_any(folder: &Path) -> Result<Option<Self>> {
        let exists = std::fs::metadata(folder.join(MANIFEST)).is_ok_and(|file| file.len() > 0);
        exists.then(|| Self::read(folder)).transpose()
    }

    pub fn stages(&self) -> &[Stage] {
        self.optimization.as_ref().map_or(&[], |optimization| &optimization.stages)
    }

    pub fn takeover(&self) -> Option<&Takeover> {
        self.optimization.as_ref()?.takeover.as_ref()
    }

    /// Whether the algorithm would ask the same questions again as in the stages since any takeover.
    pub fn can_replay(&self) -> bool {
        let mut stages = self.stages().iter().skip(self.takeover().map_or(0, |taken| taken.stage));
        !self.spec.uses(Method::Auto)
            || stages.all(|stage| stage.revision == self.spec.auto_revision())
    }

    /// The observations that predate the last change of the simulator, if it has changed.
    pub fn changed_after(&self) -> Option<u64> {
        self.stages().iter().filter_map(|stage| Some(stage.change.as_ref()?.outdated)).max()
    }

    /// The same, or 0.
    pub fn outdated(&self) -> u64 {
        self.changed_after().unwrap_or(0)
    }

    pub fn reuse(&self) -> Option<&Reuse> {
        self.optimization.as_ref()?.reuse.as_ref()
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        output::write_json(&folder.join(MANIFEST), self)
    }

    /// All that decides a replication's record.
    fn identity(&self) -> Value {
        let design = &self.spec;
        let mut identity = json!({
            "stream_version": self.stream_version,
            "--trace": self.trace,
            "seed": design.seed,
            "iterations": design.iterations,
            "budget": design.budget,
            "evaluation_samples": design.evaluation_samples,
            "data file": design.data_files,
            "the list of problems": design.problems.iter().map(|problem| &problem.label).collect::<Vec<_>>(),
            "the list of algorithms": design.algorithms.iter().map(|algorithm| &algorithm.label).collect::<Vec<_>>(),
        });
        // Keys that format 1 lacks appear only where they matter, so that its fingerprints hold.
        if let Some(parallel) = design.parallel.filter(|&parallel| parallel > 1) {
            identity["parallel"] = parallel.into();
        }
        if design.job == Job::Optimize {
            // The stages hold these.
            identity["budget"] = "by legs".into();
            identity["evaluation_samples"] = "by legs".into();
            identity["parallel"] = design.parallel.into();
        }
        if design.is_manual() {
            // It only sizes a batch.
            identity["parallel"] = Value::Null;
        }
        if design.job == Job::WhatIf {
            // More samples only add calls.
            identity["evaluation_samples"] = Value::Null;
        }
        for (at, problem) in design.problems.iter().enumerate() {
            let mut settings = problem.settings.clone();
            settings.retain(|key, value| match key.as_str() {
                "cases" | "timeout" | "retries" | "on_failure" | "keep" | "python"
                | "calls_per_worker" => false,
                "function" => !problem.is_callable,
                "deterministic" | "store_calls" => value == true,
                _ => true,
            });
            // Words for people change no call.
            let mut variables = problem.variables.clone();
            variables.iter_mut().for_each(|own| (own.labels, own.unit) = (Vec::new(), None));
            let entries = settings.get_mut("variables").and_then(Value::as_array_mut);
            for entry in entries.into_iter().flatten().filter_map(Value::as_object_mut) {
                entry.retain(|key, _| key != "labels" && key != "unit");
            }
            // The fingerprint sorts the keys of a table of patterns, whose order matters.
            if !problem.output_names().is_empty() {
                settings.insert("the order of outputs".into(), json!(problem.output_names()));
            }
            if design.job == Job::Run {
                settings.insert("checkpoints".into(), json!(problem.checkpoints));
            }
            settings.insert("space".into(), json!([variables, problem.sense, problem.has_exact]));
            let algorithms = design.algorithms.iter().map(|algorithm| {
                let mut settings = algorithm.settings.get(at).cloned();
                settings.iter_mut().for_each(|settings| drop(settings.shift_remove("timeout")));
                (algorithm.label.clone(), json!(settings))
            });
            settings.insert("algorithm".into(), algorithms.collect::<Map<_, _>>().into());
            identity["problem"][&problem.label] = settings.into();
        }
        identity
    }

    /// A hash of the identity, which every journal file carries.
    pub fn fingerprint(&self) -> String {
        let mut identity = self.identity();
        identity.sort_all_objects();
        sha256(identity.to_string().as_bytes())
    }

    /// How `other` differs from this experiment, if it does. More replications are no difference.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let mut found = Vec::new();
        compare("", &self.identity(), &other.identity(), &mut found);
        if found.is_empty() {
            let problems = self.spec.problems.iter().zip(&other.spec.problems);
            found.extend(problems.filter_map(|(ours, theirs)| changed_reading(ours, theirs)));
        }
        found.truncate(NAMED_DIFFERENCES);
        (!found.is_empty()).then(|| found.join("\n  "))
    }
}

/// The same files give another optimum only if one of two releases misread them.
fn changed_reading(old: &ProblemInfo, new: &ProblemInfo) -> Option<String> {
    /// Far beyond what the order of a sum can change.
    const SAME_OPTIMUM: f64 = 1e-9;
    let before = old.optimum?;
    let now = new.optimum?;
    ((now - before).abs() > SAME_OPTIMUM * before.abs()).then(|| {
        let label = &old.label;
        format!("another release read the data of {label} differently: its optimum was {before}, and is {now}")
    })
}

fn compare(name: &str, old: &Value, new: &Value, found: &mut Vec<String>) {
    if let (Value::Object(before), Value::Object(after)) = (old, new) {
        for key in before.keys().chain(after.keys().filter(|key| !before.contains_key(*key))) {
            compare(format!("{name} {key}").trim_start(), &old[key], &new[key], found);
        }
    } else if old != new {
        let show = |value: &Value| {
            if value.is_null() {
                "not set".into()
            } else {
                phrase::clipped(&value.to_string(), QUOTED_OF_SETTING)
            }
        };
        found.push(match (old, new) {
            (Value::String(_), Value::String(_)) if name.starts_with("data file") => {
                format!("{name} has changed")
            }
            _ => format!("{name}: {} before, {} now", show(old), show(new)),
        });
    }
}
