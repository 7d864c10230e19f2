//! The lines that pass between sa-exp and a user's algorithm, which `docs/algorithms.md` specifies.

use serde_json::{Map, Value, json};

use crate::diagnostics::{limits, suggest};
use crate::goal::{Column, Objective, Objectives};
use crate::problem::{Facts, Noise};
use crate::process::parse_json;
use crate::sampler::{Rows, Sampler};
use crate::space::Space;
use crate::wording::{number, phrase};

/// The reply to a request that the budget or the iterations cannot pay for.
pub const DONE: &str = "{\"done\":true}";
/// The keys that a line from the algorithm may have.
const REQUEST_FIELDS: &[&str] = &["observe", "samples", "scenario", "recommend", "check"];

/// None without a budget.
fn remaining(sampler: &Sampler<'_>) -> Option<u64> {
    sampler.budget.is_limited().then(|| sampler.budget.remaining())
}

/// The first line to the algorithm.
pub fn opening(
    facts: &Facts,
    start: &[f64],
    seed: u64,
    crn: bool,
    sampler: &Sampler<'_>,
) -> String {
    let on_outputs = || facts.output_constraints.iter().map(|c| c.text.as_str());
    let mut line = json!({
        "variables": facts.space.declarations(),
        "constraints": facts.space.constraint_texts().chain(on_outputs()).collect::<Value>(),
        "sense": facts.sense,
        "budget": remaining(sampler),
        "parallel": sampler.budget.parallel,
        "seed": seed,
        "start": facts.space.point_json(start),
        "noisy": facts.noise != Noise::None,
        "crn": crn,
        "outputs": facts.outputs,
        "output_constraints": on_outputs().collect::<Value>(),
    });
    if let Some(Objectives { each, size }) = &facts.objectives {
        line["objectives"] = each.iter().map(Objective::json).collect();
        line["front_size"] = sampler.budget.front_size.unwrap_or(*size).into();
    }
    line.to_string()
}

/// One line from the algorithm.
pub struct Message {
    /// One point, or for several objectives at least one. Each meets the constraints on variables.
    pub recommendation: Option<Vec<Vec<f64>>>,
    pub question: Option<Question>,
}

/// What waits for a reply.
pub enum Question {
    Observe(AlgorithmRequest),
    /// Whether each of its points meets the constraints on variables.
    Check(Vec<bool>),
}

pub struct AlgorithmRequest {
    /// None for one that breaks the constraints on variables.
    pub points: Vec<Option<Vec<f64>>>,
    pub samples: u64,
    /// The first scenario, if the algorithm has chosen it.
    pub scenario: Option<u64>,
}

impl Message {
    /// The error says what is wrong with the line.
    pub fn read(line: &str, facts: &Facts, crn: bool) -> Result<Self, String> {
        let space = &facts.space;
        let fields = match parse_json(line) {
            Ok(Value::Object(fields)) => fields,
            _ if line.ends_with(" ...") && line.len() > limits::LINE_BYTES => {
                let limit = limits::LINE_BYTES >> 20;
                return Err(format!("it is longer than {limit} MB; ask for fewer points at once"));
            }
            other => {
                let why = other.err().map(|why| format!(" ({why})")).unwrap_or_default();
                return Err(format!(
                    "it is not a JSON object{why}; a log line must not start with `{{`"
                ));
            }
        };
        if let Some(key) = fields.keys().find(|key| !REQUEST_FIELDS.contains(&key.as_str())) {
            let shown = phrase::clipped(key, 80);
            let cure = suggest(key, REQUEST_FIELDS);
            return Err(format!(
                "it has the unknown key `{shown}`; {cure}. A log line must not start with `{{`"
            ));
        }
        let recommendation = fields.get("recommend").map(|point| read_recommendation(point, facts));
        let other_keys = fields.len() - usize::from(recommendation.is_some());
        let question = match (fields.get("observe"), fields.get("check")) {
            (Some(points), None) => {
                Some(Question::Observe(AlgorithmRequest::read(points, &fields, space, crn)?))
            }
            (None, Some(points)) if other_keys == 1 => {
                let points = read_points("check", points, space)?;
                Some(Question::Check(points.iter().map(Option::is_some).collect()))
            }
            (_, Some(_)) => return Err("`check` can share a line only with `recommend`".into()),
            (None, None) if recommendation.is_some() && other_keys == 0 => None,
            (None, None) => return Err("it needs `observe`, or else `recommend` alone".into()),
        };
        Ok(Self { recommendation: recommendation.transpose()?, question })
    }
}

/// None for each point that breaks the constraints on variables.
fn read_points(key: &str, list: &Value, space: &Space) -> Result<Vec<Option<Vec<f64>>>, String> {
    let points = (list.as_array().filter(|points| !points.is_empty()))
        .ok_or_else(|| format!("`{key}` must be a list of one or more points"))?;
    points
        .iter()
        .map(|point| Ok(Some(space.read_point(point)?).filter(|x| space.allows(x))))
        .collect()
}

fn read_recommendation(given: &Value, facts: &Facts) -> Result<Vec<Vec<f64>>, String> {
    let points = match given.as_array().zip(facts.objectives.as_ref()) {
        None => std::slice::from_ref(given),
        Some((points, Objectives { size, .. })) if (1..=*size).contains(&points.len()) => points,
        Some((points, Objectives { size, .. })) => {
            return Err(format!(
                "it recommends {} points, and a front has from 1 to `front_size`, which is {size}",
                points.len()
            ));
        }
    };
    let mut distinct = Vec::new();
    for point in points {
        let x = facts.space.read_point(point)?;
        if !facts.space.allows(&x) {
            return Err(format!("it recommends a point that breaks {}", facts.space.broken(&x)));
        }
        distinct.extend((!distinct.contains(&x)).then_some(x));
    }
    Ok(distinct)
}

impl AlgorithmRequest {
    fn read(
        points: &Value,
        fields: &Map<String, Value>,
        space: &Space,
        crn: bool,
    ) -> Result<Self, String> {
        let points = read_points("observe", points, space)?;
        let whole = |value: &Value| value.as_f64().filter(|n| n.fract() == 0.0 && *n >= 0.0);
        let samples = fields.get("samples").map_or(Some(1.0), whole);
        let samples =
            samples.filter(|&n| n >= 1.0).ok_or("`samples` must be a whole number, at least 1")?;
        let scenario = match fields.get("scenario").map(whole) {
            None => None,
            Some(_) if !crn => {
                return Err("`scenario` needs crn = true, and the spec has turned it off".into());
            }
            Some(Some(first)) if first <= limits::NAMED_SCENARIO as f64 => Some(first as u64),
            Some(_) => {
                let limit = number::grouped(limits::NAMED_SCENARIO as f64);
                return Err(format!("`scenario` must be a whole number from 0 to {limit}"));
            }
        };
        Ok(Self { points, samples: samples as u64, scenario })
    }

    /// The most observations that it takes.
    pub fn cost(&self) -> u64 {
        (self.points.iter().flatten().count() as u64).saturating_mul(self.samples)
    }

    /// How many numbers the reply would hold.
    pub fn reply_size(&self, facts: &Facts) -> u64 {
        let objectives = facts.objectives.as_ref().map_or(0, |all| all.each.len());
        let columns = 1 + objectives + facts.outputs.len() + facts.output_constraints.len();
        self.cost().saturating_mul(columns as u64)
    }
}

pub fn reply_to_check(allowed: &[bool]) -> String {
    json!({ "allowed": allowed }).to_string()
}

/// `rows` has None for each infeasible point.
pub fn reply(rows: &[Option<Rows>], facts: &Facts, sampler: &Sampler<'_>) -> String {
    let for_each_point = |write: &dyn Fn(&Rows) -> Value| -> Value {
        rows.iter().map(|rows| rows.as_ref().map_or(Value::Null, write)).collect()
    };
    let column = |rows: &Rows, column| rows.column(column).collect::<Value>();
    let constraints = facts.output_constraints.len();
    let mut reply = Map::new();
    reply.insert("values".into(), for_each_point(&|rows| column(rows, Column::Objective)));
    reply.insert("remaining".into(), remaining(sampler).into());
    if !facts.outputs.is_empty() {
        let by_name = |rows: &Rows| {
            facts
                .outputs
                .iter()
                .enumerate()
                .map(|(at, name)| (name, column(rows, Column::Output(at))))
                .collect()
        };
        reply.insert("outputs".into(), for_each_point(&by_name));
    }
    if let Some(objectives) = &facts.objectives {
        let in_order = |rows: &Rows| objectives.columns().map(|(at, _)| column(rows, at)).collect();
        reply.insert("objectives".into(), for_each_point(&in_order));
    }
    if constraints > 0 {
        let in_order =
            |rows: &Rows| (0..constraints).map(|at| column(rows, Column::Slack(at))).collect();
        reply.insert("slacks".into(), for_each_point(&in_order));
    }
    Value::Object(reply).to_string()
}
