//! What a design keeps of each problem. The names of these fields are the stored format.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Checkpoints;
use crate::goal::{FitData, Objectives, RowShape};
use crate::problem::{Instance, Picture, Sense, Source};
use crate::space::Variable;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ProblemInfo {
    pub label: String,
    pub source: Source,
    /// Whether it is a function that the calling Python held, which only its values can identify.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_callable: bool,
    /// Whether people make its calls. Its job is then that of `optimize`, without stages.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_manual: bool,
    /// Whether each call has a folder of its own.
    pub has_call_folders: bool,
    /// None unless it is a tour.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tour: Option<TourInfo>,
    /// As the spec gave them, with defaults.
    pub settings: Map<String, Value>,
    pub variables: Vec<Variable>,
    /// Of a replication's value, which for several objectives is a hypervolume.
    pub sense: Sense,
    pub has_exact: bool,
    pub optimum: Option<f64>,
    pub tolerance: f64,
    pub quantity: String,
    pub cost_unit: String,
    pub cost_per_observation: u64,
    pub checkpoints: Checkpoints,
    pub picture: Picture,
    /// None for a problem whose observations are single values.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outputs: Option<OutputInfo>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct TourInfo {
    pub closed: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OutputInfo {
    pub names: Vec<String>,
    pub constraints: Vec<String>,
    /// They may be, even where the objective's mean is known.
    pub are_noisy: bool,
    /// None where only the means of its columns are wanted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub statistics: Option<StatisticsInfo>,
    /// Those of a `fit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub data: Option<FitData>,
    /// None with one objective.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub front: Option<FrontInfo>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FrontInfo {
    pub objectives: Objectives,
    /// The observations that make a point worth confirming.
    pub fewest_runs: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct StatisticsInfo {
    /// The columns that a row has only for them.
    pub arguments: usize,
    pub objective: ObjectiveForm,
}

/// What the objective is, over all runs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ObjectiveForm {
    Mean,
    /// A weighted sum of statistics.
    Linear,
    /// Any other formula of them. It has no value to speak of in one run.
    Curved,
}

impl ProblemInfo {
    pub(super) fn new(
        problem: &Instance,
        settings: Map<String, Value>,
        checkpoints: Checkpoints,
    ) -> Self {
        let model = &problem.definition;
        Self {
            label: problem.label.clone(),
            source: model.source,
            is_callable: problem.simulator().is_some_and(|simulator| simulator.is_callable),
            is_manual: problem.is_manual(),
            has_call_folders: problem.folders().is_some(),
            tour: problem.facts.route.map(|route| TourInfo { closed: route.closed }),
            settings,
            variables: problem.facts.space.declared().to_vec(),
            sense: model.goal.objectives.as_ref().map_or(problem.facts.sense, |_| Sense::Max),
            has_exact: problem.has_exact || problem.is_deterministic(),
            optimum: model.optimum,
            tolerance: model.tolerance,
            quantity: model
                .goal
                .objectives
                .as_ref()
                .map_or(model.quantity, |_| "hypervolume")
                .into(),
            cost_unit: model.cost.unit.into(),
            cost_per_observation: model.cost.amount,
            checkpoints,
            picture: model.picture.clone(),
            outputs: (!model.goal.is_plain()).then(|| OutputInfo {
                names: model.goal.outputs.clone(),
                constraints: model.goal.constraints.iter().map(|c| c.text.clone()).collect(),
                are_noisy: !model.noise_free,
                data: model.goal.data.clone(),
                front: model.goal.objectives.clone().map(|objectives| FrontInfo {
                    objectives,
                    fewest_runs: model.goal.fewest_runs_in_a_front(),
                }),
                statistics: model.goal.needs_runs().then(|| StatisticsInfo {
                    arguments: model.goal.shape().arguments,
                    objective: match &problem.facts.figure {
                        None => ObjectiveForm::Mean,
                        Some(figure) if figure.is_linear => ObjectiveForm::Linear,
                        Some(_) => ObjectiveForm::Curved,
                    },
                }),
            }),
            baseline: problem.baseline.clone(),
        }
    }

    pub fn output_names(&self) -> &[String] {
        self.outputs.as_ref().map_or(&[], |outputs| &outputs.names)
    }

    /// The entries of its `variables` that have a `draw`.
    pub fn draws(&self) -> Vec<&Value> {
        let entries =
            self.settings.get("variables").and_then(Value::as_array).into_iter().flatten();
        entries.filter(|entry| entry.get("draw").is_some()).collect()
    }

    pub fn data(&self) -> Option<&FitData> {
        self.outputs.as_ref()?.data.as_ref()
    }

    pub fn objectives(&self) -> Option<&Objectives> {
        Some(&self.outputs.as_ref()?.front.as_ref()?.objectives)
    }

    pub(super) fn statistics(&self) -> Option<StatisticsInfo> {
        self.outputs.as_ref()?.statistics
    }

    pub(super) fn shape(&self) -> RowShape {
        RowShape {
            outputs: self.output_names().len(),
            slacks: self.output_constraints().len(),
            arguments: self.statistics().map_or(0, |found| found.arguments),
        }
    }

    pub fn objective_form(&self) -> ObjectiveForm {
        self.statistics().map_or(ObjectiveForm::Mean, |found| found.objective)
    }

    /// Whether one run cannot estimate its goal. That is not so for a fit, whose every output has a model.
    pub fn needs_repeats(&self) -> bool {
        self.statistics().is_some() && self.is_sampled() && self.data().is_none()
    }

    /// What the objective's value on a sample is called.
    pub fn estimator(&self) -> &'static str {
        if self.objective_form() == ObjectiveForm::Mean { "mean" } else { "estimate" }
    }

    /// Whether a single run has a value of the objective. Without noise it always has.
    pub fn has_values_of_runs(&self) -> bool {
        let is_exact = self.outputs.iter().all(|own| !own.are_noisy);
        (self.objective_form() != ObjectiveForm::Curved || is_exact) && self.objectives().is_none()
    }

    /// As the spec writes it in outputs, cut to `length` characters, or else what it measures.
    pub fn objective_name(&self, length: usize) -> String {
        if self.data().is_some() {
            return "the sum of squares".into();
        }
        let written = self.settings.get("objective").and_then(Value::as_str);
        let named = self.output_names().first().map(|first| written.unwrap_or(first));
        let named = named.or(written.filter(|_| self.objective_form() != ObjectiveForm::Mean));
        crate::wording::phrase::clipped(named.unwrap_or(&self.quantity), length)
    }

    pub fn output_constraints(&self) -> &[String] {
        self.outputs.as_ref().map_or(&[], |outputs| &outputs.constraints)
    }

    /// Whether judging a solution takes a sample.
    pub fn is_sampled(&self) -> bool {
        !self.has_exact || self.outputs.as_ref().is_some_and(|outputs| outputs.are_noisy)
    }

    /// Whether there is more to say of an answer than its value.
    pub fn has_details(&self) -> bool {
        self.outputs.is_some() || self.baseline.is_some()
    }

    /// Whether the closing choice needs the problem itself, and not only the records.
    pub fn is_needed_to_close(&self) -> bool {
        !self.has_exact || self.has_details() || self.has_call_folders
    }

    /// The answer or the longest front, and the baseline if there is one.
    pub fn confirmed_points(&self) -> u64 {
        self.objectives().map_or(1, |all| all.size as u64) + u64::from(self.baseline.is_some())
    }

    /// The same, with a front cut down to what so many `observations` are enough for, or to two points.
    pub fn points_confirmed_by(&self, observations: u64) -> u64 {
        let front =
            self.outputs.as_ref().and_then(|own| own.front.as_ref()).filter(|_| self.is_sampled());
        let enough = front.map_or(u64::MAX, |front| observations / front.fewest_runs.max(1));
        enough.max(2 + u64::from(self.baseline.is_some())).min(self.confirmed_points())
    }

    /// Unless the spec says otherwise, one observation in this many confirms the answer of `optimize`.
    pub fn confirming_share(&self) -> u64 {
        if self.objectives().is_some() { 3 } else { 5 }
    }

    pub fn is_simulator(&self) -> bool {
        self.source == Source::Simulator
    }

    pub fn is_cheap(&self) -> bool {
        self.source == Source::BuiltIn
    }

    /// The cost of so many observations, in the problem's own unit.
    pub fn cost(&self, observations: f64) -> f64 {
        observations * self.cost_per_observation as f64
    }

    /// The optimum, if success can be judged: that takes exact values too.
    #[inline]
    pub fn target(&self) -> Option<f64> {
        self.optimum.filter(|_| self.has_exact)
    }

    /// Sums in another order differ in their last bits, which must not decide a success.
    #[inline]
    pub fn success(&self, value: f64) -> Option<bool> {
        let optimum = self.target()?;
        Some((value - optimum).abs() <= self.tolerance + crate::stats::ROUNDING * optimum.abs())
    }
}
