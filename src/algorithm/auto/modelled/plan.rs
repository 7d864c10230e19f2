//! What a planner is told before any row: its task, and the plan for it.

use super::site::Site;
use crate::algorithm::auto::front::WantedFront;
use crate::algorithm::auto::setting::{Distance, Setting};
use crate::goal::OutputConstraint;
use crate::random::RandomKey;
use crate::sampler::Confirming;
use crate::space::Space;

/// What a planner knows of its problem.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub space: &'a Space,
    pub constraints: &'a [OutputConstraint],
    /// The objective, if each of its terms is to be modelled.
    pub distance: Option<Distance<'a>>,
    /// None with one objective.
    pub front: Option<WantedFront>,
    /// Whether the objective rests on the few runs in a tail.
    pub has_tail: bool,
    pub noisy: bool,
    /// Whether only a point that has given a value can be the answer.
    pub may_refuse: bool,
}

impl<'a> Task<'a> {
    pub fn of(setting: &Setting<'a>) -> Self {
        let Setting { space, constraints, distance, front, has_tail, noisy, may_refuse, .. } =
            *setting;
        Self { space, constraints, distance, front, has_tail, noisy, may_refuse }
    }

    /// How many a site has.
    pub fn responses(self) -> usize {
        self.front.map_or(1, |wanted| wanted.objectives) + self.constraints.len()
    }

    /// Whether a sample at `x` on these `scenarios` would give what one of the `sites` does.
    pub fn is_repeat<'s>(
        self,
        x: &[f64],
        scenarios: Option<u64>,
        mut sites: impl Iterator<Item = &'s Site>,
    ) -> bool {
        (!self.noisy || scenarios.is_some())
            && sites.any(|site| site.scenarios == scenarios && site.x == x)
    }
}

#[derive(Clone, Copy)]
pub struct Plan {
    /// The rows that there will be at its end, if all samples have their full size.
    pub rows: usize,
    /// Other choices are tried until there are so many.
    pub exploring_until: usize,
    /// Where a constraint binds, the rows from this one on *measure* the incumbent, each on new
    /// scenarios. The others have shown which way to go, and these show how far.
    pub measuring_from: usize,
    /// The most samples that are under way when one is chosen.
    pub lag: usize,
    /// The observations that will confirm the answer.
    pub confirmation: Confirming,
    pub key: RandomKey,
}
