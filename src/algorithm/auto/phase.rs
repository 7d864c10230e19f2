//! The phases of a search, and which comes first: by the space's shape, its noise and the budget.

use super::modelled::planned_samples;
use super::setting::Setting;
use crate::algorithm::Known;
use crate::space::Domain;
use crate::surrogate::can_model;

/// Up to this many observations for each of a model's samples, it gets the whole budget. Beyond
/// that, many small samples first find valleys that it would miss.
const MODEL_ALONE: u64 = 10;
/// With one variable its design misses no valley. So unless noise may cancel, that factor is this.
const MODEL_ALONE_ON_A_LINE: u64 = 100;
/// Without noise a point takes one observation, so that factor is this.
const MODEL_ALONE_WITHOUT_NOISE: u64 = 2;
/// With up to this many combinations of choices, a model tunes the numbers of each in turn.
const FEW_COMBINATIONS: f64 = 64.0;
/// With several variables, a race needs this many observations of each point to beat a search
/// that uses the space's structure.
const RACED_SAMPLES: u64 = 3;
/// Many points of a front need precise values, which a model draws from their neighbors too.
const RACED_SAMPLES_FOR_A_FRONT: u64 = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    /// Every point, in one race.
    Race,
    /// Model-based search, to the end.
    Model,
    /// Model-based search, which direct search follows for the last digits.
    ModelBeforeDirect,
    /// The first stage of a direct search. The noise at its end decides whether a model takes over at
    /// once, or perhaps after `DirectBeforeModel`.
    Survey,
    DirectBeforeModel,
    /// Direct search, which is CMA-ES or annealing, to the end.
    Direct,
    /// Direct search under noisy constraints that no model can follow. If an earlier plan
    /// `has_chosen` an answer, that stands until the next choice.
    DirectBeforeChoice {
        has_chosen: bool,
    },
    /// A race for the best feasible one of a few points.
    Choice,
}

impl Phase {
    pub fn is_direct(self) -> bool {
        !matches!(self, Self::Race | Self::Model | Self::ModelBeforeDirect)
    }

    /// `points` is the size of a space that is small enough to race. An earlier search has observed
    /// those in the `history`.
    pub fn first(
        setting: &Setting<'_>,
        budget: u64,
        points: Option<u64>,
        history: &[Known],
    ) -> Self {
        let (space, known) = (setting.space, history.len() as u64);
        if setting.noisy && setting.distance.is_some() {
            return Self::Model;
        }
        // A race compares points on its own scenarios, and would throw away more than it has to spend.
        let observed: u64 = history.iter().map(|known| known.losses.count).sum();
        let is_mostly_known = setting.noisy && observed > budget && can_model(space);
        let each = match setting.front {
            _ if !setting.noisy => 1,
            Some(_) if space.has_numbers() => RACED_SAMPLES_FOR_A_FRONT,
            _ if space.line().is_some() => 1,
            _ => RACED_SAMPLES,
        };
        // A list of designs has no structure that another search could use.
        let is_list = setting.front.is_some() && space.row_labels().is_some();
        if points.is_some_and(|points| is_list || points <= budget / each + known)
            && !is_mostly_known
        {
            return Self::Race;
        }
        if setting.front.is_some() && setting.noisy {
            return if can_model(space) { Self::Model } else { Self::Direct };
        } else if setting.noisy && !setting.constraints.is_empty() {
            return if can_model(space) {
                Self::Model
            } else {
                Self::DirectBeforeChoice { has_chosen: false }
            };
        } else if !can_model(space) {
            return Self::Direct;
        }
        let samples = planned_samples(space.dimension());
        if !setting.noisy {
            let is_small = budget + known <= MODEL_ALONE_WITHOUT_NOISE * samples;
            return if is_small { Self::Model } else { Self::ModelBeforeDirect };
        }
        let choices = space.variables().iter().filter(|variable| !variable.domain.is_numeric());
        let combinations: f64 = choices.filter_map(|choice| choice.domain.size()).product();
        let is_numeric = space.all(Domain::is_numeric);
        let has_few_choices =
            !is_numeric && space.has_numbers() && combinations <= FEW_COMBINATIONS;
        let is_noisy_line = space.dimension() == 1 && setting.noise_matters;
        let alone = if is_noisy_line { MODEL_ALONE_ON_A_LINE } else { MODEL_ALONE };
        if budget <= alone * samples || has_few_choices || known > 0 {
            Self::Model
        } else {
            Self::Survey
        }
    }
}
