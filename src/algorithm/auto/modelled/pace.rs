//! Budget allocation: spreads an allowance over a capped number of samples, and groups them into
//! blocks.
//!
//! With common random numbers a block's samples share their scenarios. Its first sample is at the
//! incumbent, which the others are then compared with.

use crate::algorithm::auto::front::WantedFront;
use crate::algorithm::auto::setting::Setting;
use crate::sampler::{Sample, Sampler};

/// A plan has so many samples, and so many more for each variable, and one for every three pairs of
/// variables, up to a limit.
const SAMPLES: u64 = 110;
const SAMPLES_PER_VARIABLE: u64 = 10;
const MOST_SAMPLES: u64 = 750;
/// The first samples are this share of the mean size: it takes less to find a valley than its floor.
const FIRST_SIZE: f64 = 0.3;
/// While the search closes in, samples are this share of their size, and so more numerous.
const CLOSING_IN_SIZE: f64 = 0.5;
/// A block has a sample for each variable and this many more, so that it shows its scenarios' slope.
const SPARE_IN_BLOCK: usize = 3;
/// A tail is short of scenarios, so its blocks have no more samples than a slope takes.
const SPARE_IN_BLOCK_FOR_A_TAIL: usize = 1;
const LONGEST_BLOCK: usize = 12;
/// The design gets this share of the allowance, in up to so many small samples. It has two points
/// for each variable and two more in any case, up to a larger share.
const DESIGN_SHARE: f64 = 0.12;
const LARGEST_DESIGN: u64 = 80;
const LARGEST_DESIGN_SHARE: f64 = 0.3;
/// With more variables than this no design fills the space, and its share falls in proportion.
const FILLABLE: f64 = 6.0;

/// The most samples of full size in a plan, after its design.
pub fn planned_samples(variables: usize) -> u64 {
    let variables = variables as u64;
    (SAMPLES + SAMPLES_PER_VARIABLE * variables + variables * variables / 6).min(MOST_SAMPLES)
}

pub struct DesignSize {
    pub points: u64,
    /// The observations of each.
    pub sample: u64,
}

impl DesignSize {
    /// For a search of so many observations.
    pub fn of(setting: &Setting<'_>, allowance: u64) -> Self {
        let variables = setting.space.dimension();
        let share = |share: f64| (share * allowance as f64) as u64;
        // Under a constraint that binds, most of a design lies far on either side of it.
        let use_of_design = if setting.constraints.is_empty() { 1.0 } else { 0.5 };
        let for_design =
            share(DESIGN_SHARE * use_of_design * (FILLABLE / variables as f64).min(1.0));
        let fewest = (2 * variables as u64 + 2).min(share(LARGEST_DESIGN_SHARE)).max(2);
        let points = for_design.min(LARGEST_DESIGN).max(fewest);
        Self { points, sample: (for_design / points).max(1) }
    }
}

pub struct Pace {
    /// What will have been used at the end of the plan.
    deadline: u64,
    /// The samples that it plans for, and has asked for. One that was made smaller counts in part.
    pub planned: u64,
    asked: f64,
    /// The samples of the initial design, and their size.
    pub design: u64,
    pub design_sample: u64,
    /// Without noise, every sample is one observation.
    noisy: bool,
    block: Sample,
    /// What each of the block's samples counts for.
    weight: f64,
    block_length: usize,
    /// The samples that the block has yet to give.
    in_block: usize,
}

impl Pace {
    /// For all that is left of the sampler's plan, where earlier rows have `covered` so much of its design.
    pub fn new(covered: usize, setting: &Setting<'_>, sampler: &Sampler<'_>) -> Self {
        let variables = setting.space.dimension();
        let allowance = sampler.budget.left();
        let DesignSize { points, sample: design_sample } = DesignSize::of(setting, allowance);
        let design = points.saturating_sub(covered as u64);
        let spare = if setting.has_tail { SPARE_IN_BLOCK_FOR_A_TAIL } else { SPARE_IN_BLOCK };
        Self {
            deadline: sampler.budget.used() + allowance,
            design,
            design_sample,
            planned: allowance.min(design + planned_samples(variables)),
            asked: 0.0,
            noisy: setting.noisy,
            block: Sample::default(),
            weight: 1.0,
            block_length: (variables + spare).min(LONGEST_BLOCK),
            in_block: 0,
        }
    }

    /// For a later plan, which needs no design.
    pub fn without_design(setting: &Setting<'_>, sampler: &Sampler<'_>) -> Self {
        let planned = sampler.budget.left().min(planned_samples(setting.space.dimension()));
        Self { design: 0, planned, ..Self::new(0, setting, sampler) }
    }

    /// Gives the rest of the block new scenarios.
    pub fn change_scenarios(&mut self, sampler: &mut Sampler<'_>) {
        self.block.first = sampler.reserve(self.block.size);
    }

    /// The observations that are left.
    pub fn left(&self, sampler: &Sampler<'_>) -> u64 {
        sampler.budget.left_before(self.deadline)
    }

    pub fn progress(&self) -> f64 {
        (self.asked / self.planned.max(1) as f64).min(1.0)
    }

    /// The present block's scenarios.
    pub fn block(&self) -> Sample {
        self.block
    }

    /// Whether the next sample is the last, or with a `front` among the last that its points would take.
    /// Without noise those are the answer's only values, so they may be taken twice over.
    pub fn is_ending(&self, front: Option<WantedFront>, sampler: &Sampler<'_>) -> bool {
        let Some(wanted) = front else { return self.left(sampler) == self.block.size };
        let samples = wanted.size as u64 * if self.noisy { 1 } else { 2 };
        self.left(sampler) <= samples.min(self.planned.div_ceil(2)) * self.block.size
    }

    /// Begins a block if the last is over, and returns whether it did. Something is left to spend.
    pub fn renew(
        &mut self,
        is_closing_in: impl FnOnce() -> bool,
        sampler: &mut Sampler<'_>,
    ) -> bool {
        let left = self.left(sampler);
        if self.in_block > 0 && (2 * self.block.size <= left || self.block.size == left) {
            return false;
        }
        let remaining = (self.planned as f64 - self.asked).max(self.block_length as f64);
        let share = FIRST_SIZE + (1.0 - FIRST_SIZE) * self.progress();
        let is_last = left < 2 * self.block.size;
        let full = match self.asked < self.design as f64 {
            _ if !self.noisy => 1,
            // The last sample takes what would be too little for another.
            _ if is_last => left,
            true => self.design_sample.min(left),
            false => ((share * left as f64 / remaining).round() as u64).clamp(1, left),
        };
        let size = match full > 1 && !is_last && is_closing_in() {
            true => (CLOSING_IN_SIZE * full as f64).round() as u64,
            false => full,
        };
        self.weight = size as f64 / full as f64;
        self.block = Sample { first: sampler.reserve(size), size };
        self.in_block = self.block_length;
        true
    }

    pub fn end_block(&mut self) {
        self.in_block = 0;
    }

    pub fn count_sample(&mut self) {
        self.asked += self.weight;
        self.in_block -= 1;
    }
}
