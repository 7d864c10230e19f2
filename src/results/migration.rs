//! Reads what formats 1 to 4 stored otherwise. These layouts are fixed for good.

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{Answer, Closing, Details};
use crate::claims::{Assessment, Baseline, Doubts, Estimate, NamedEstimate, Standing, Verdict};
use crate::diagnostics::Result;
use crate::disk::FORMAT_VERSION;
use crate::disk::frames::Frames;
use crate::spec::{Design, ProblemInfo};
use crate::stats::{Interval, Moments};

/// The last format whose answer has fields by position, and whose manifest has only settings.
pub const LAST_POSITIONAL: u32 = 4;

/// Works out from the settings what each problem and algorithm is.
pub fn update_manifest(manifest: &mut Value) {
    if manifest["format_version"].as_u64().is_none_or(|version| version > LAST_POSITIONAL.into()) {
        return;
    }
    manifest["format_version"] = FORMAT_VERSION.into();
    update_each(manifest, "/spec/algorithms", |settings| {
        vec![("method", settings[0]["kind"].clone())]
    });
    update_each(manifest, "/spec/problems", |settings| {
        let source = match settings["kind"].as_str() {
            Some("command" | "python") => "simulator",
            Some("custom") => "rust",
            _ => "built-in",
        };
        let has_folders = settings.get("files").or(settings.get("templates")).is_some();
        let tour =
            (settings["kind"] == "tsp").then(|| json!({ "closed": settings["tour"] != "open" }));
        vec![
            ("source", source.into()),
            ("has_call_folders", has_folders.into()),
            ("tour", tour.into()),
        ]
    });
}

fn update_each(manifest: &mut Value, list: &str, fields: fn(&Value) -> Vec<(&'static str, Value)>) {
    let entries = manifest.pointer_mut(list).and_then(Value::as_array_mut).into_iter().flatten();
    for entry in entries.filter(|entry| entry.is_object()) {
        fields(&entry["settings"]).into_iter().for_each(|(key, value)| entry[key] = value);
    }
}

// The fields of each type, in the order in which the functions below name them.
type OldAnswer = (u32, u64, Vec<f64>, Moments, u64);
type OldEstimate = (f64, Option<Interval>, bool);
type OldStanding = (String, OldEstimate, Verdict, bool);
type OldAssessment = (OldEstimate, Vec<(String, OldEstimate)>, Vec<OldStanding>, u64, u64);
type OldDetails = (OldAssessment, Option<(OldAssessment, OldEstimate)>);

/// Each format added a frame with one more field of every answer. None if the file was cut short.
pub fn read_closing(frames: &mut Frames, design: &Design) -> Result<Option<Closing>> {
    let Some((replications, answers, warnings)) = next::<(_, Vec<OldAnswer>, _)>(frames)? else {
        return Ok(None);
    };
    let answer = |(cell, replication, x, value, finalists)| Answer {
        value,
        finalists,
        ..Answer::new(cell, replication, x)
    };
    let mut answers: Vec<Answer> = answers.into_iter().map(answer).collect();
    let has_details = design.problems.iter().any(ProblemInfo::has_details);
    let is_whole = (frames.version < 2
        || fill(frames, &mut answers, |a, failed| a.failed = failed)?)
        && (!has_details
            || fill(frames, &mut answers, |a, old: Option<_>| a.details = old.map(details))?)
        && (frames.version < 4 || fill(frames, &mut answers, |a, ends| a.skewed_interval = ends)?);
    Ok(is_whole.then_some(Closing { replications, answers, warnings, ..Closing::default() }))
}

fn next<T: DeserializeOwned>(frames: &mut Frames) -> Result<Option<T>> {
    frames.next()?.map(postcard::from_bytes).transpose().map_err(|_| frames.damage())
}

/// Returns whether there was a frame.
fn fill<T: DeserializeOwned>(
    frames: &mut Frames,
    answers: &mut [Answer],
    set: fn(&mut Answer, T),
) -> Result<bool> {
    let Some(fields) = next::<Vec<T>>(frames)? else { return Ok(false) };
    answers.iter_mut().zip(fields).for_each(|(answer, field)| set(answer, field));
    Ok(true)
}

fn details((ours, baseline): OldDetails) -> Details {
    let baseline = baseline
        .map(|(theirs, gain)| Baseline { assessment: assessment(theirs), gain: estimate(gain) });
    Details { assessment: assessment(ours), baseline }
}

fn assessment((value, outputs, constraints, samples, failures): OldAssessment) -> Assessment {
    let output = |(name, mean): (String, _)| NamedEstimate::new(&name, estimate(mean));
    let standing = |(text, slack, verdict, holds)| Standing {
        text,
        slack: estimate(slack),
        verdict,
        holds,
        is_ratio: false,
        side: None,
        has_statistics: false,
    };
    let outputs = outputs.into_iter().map(output).collect();
    let constraints = constraints.into_iter().map(standing).collect();
    Assessment {
        objectives: Vec::new(),
        value: estimate(value),
        outputs,
        measures: Vec::new(),
        constraints,
        samples,
        failures,
        doubts: Doubts::default(),
    }
}

fn estimate((mean, interval, is_exact): OldEstimate) -> Estimate {
    Estimate { mean, interval, is_exact, is_figure: false }
}
