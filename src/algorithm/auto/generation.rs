//! The observations of one CMA-ES generation, from the first request to the ranking.

use std::collections::VecDeque;

use super::setting::Setting;
use crate::diagnostics::Result;
use crate::sampler::{Reading, Sampler};

pub struct Member {
    pub position: Vec<f64>,
    pub x: Vec<f64>,
    /// Its mean loss on each half of the scenarios. Infinite where it has none.
    pub halves: [f64; 2],
    refused: bool,
}

impl Member {
    pub fn new(position: Vec<f64>, x: Vec<f64>) -> Self {
        Self { position, x, halves: [f64::INFINITY; 2], refused: false }
    }

    pub fn loss(&self) -> f64 {
        f64::midpoint(self.halves[0], self.halves[1])
    }
}

/// One half of one member's scenarios.
#[derive(Clone, Copy, Default)]
struct HalfSample {
    member: usize,
    half: usize,
}

#[derive(Default)]
pub struct Generation {
    size: usize,
    first_scenario: u64,
    half_size: u64,
    /// Whether members are observed on both halves.
    pub split: bool,
    /// Whether the first member is the population's average, which is only to be shown feasible.
    has_probe: bool,
    members: Vec<Member>,
    next: HalfSample,
    awaited: VecDeque<HalfSample>,
    /// The observations that have been charged.
    pub cost: u64,
}

impl Generation {
    pub fn new(
        size: usize,
        first_scenario: u64,
        half_size: u64,
        split: bool,
        probe: Option<Vec<f64>>,
    ) -> Self {
        let mut members = Vec::with_capacity(size);
        members.extend(probe.map(|x| Member::new(Vec::new(), x)));
        let has_probe = !members.is_empty();
        Self { size, first_scenario, half_size, split, has_probe, members, ..Self::default() }
    }

    pub fn sample_size(&self) -> u64 {
        self.half_size * (1 + u64::from(self.split))
    }

    pub fn is_asked(&self) -> bool {
        self.next.member == self.size
    }

    pub fn is_complete(&self) -> bool {
        self.is_asked() && self.awaited.is_empty()
    }

    /// Asks for the next part, unless a time limit has cut the search. A member is bred only now,
    /// from all that is known by now.
    pub fn ask(
        &mut self,
        breed: impl FnOnce(&mut Setting<'_>) -> Member,
        setting: &mut Setting<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<bool> {
        if sampler.budget.left() < self.half_size {
            return Ok(false);
        }
        let part @ HalfSample { member, half } = self.next;
        if member == self.members.len() {
            self.members.push(breed(setting));
        }
        let before = sampler.budget.used();
        let first = self.first_scenario + half as u64 * self.half_size;
        setting.ask(sampler, &self.members[member].x, first, self.half_size)?;
        self.cost += sampler.budget.used() - before;
        self.awaited.push_back(part);
        self.next = match self.split && half == 0 {
            true => HalfSample { member, half: 1 },
            false => HalfSample { member: member + 1, half: 0 },
        };
        Ok(true)
    }

    #[inline]
    pub fn take(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<()> {
        if let Some(HalfSample { member, half }) = self.awaited.pop_front() {
            match setting.take(sampler)? {
                Reading::Value(losses) => self.members[member].halves[half] = losses.mean,
                Reading::Infeasible => {
                    self.members[member].refused = true;
                    // Its second half is spared, unless that is under way already.
                    if self.next.member == member {
                        self.next = HalfSample { member: member + 1, half: 0 };
                    }
                }
                Reading::Failed => {}
            }
        }
        Ok(())
    }

    pub fn proven_probe(&self) -> Option<&[f64]> {
        let probe = self.members.first().filter(|_| self.has_probe)?;
        (!probe.refused && probe.halves.iter().any(|loss| loss.is_finite())).then_some(&probe.x[..])
    }

    /// The members that gave values, best first. One half stands in for another that is missing.
    pub fn ranked(mut self) -> Vec<Member> {
        self.members.drain(..usize::from(self.has_probe));
        for member in &mut self.members {
            if member.halves.contains(&f64::INFINITY) {
                member.halves = [member.halves[0].min(member.halves[1]); 2];
            }
        }
        self.members.retain(|member| !member.refused && member.loss() < f64::INFINITY);
        self.members.sort_by(|a, b| a.loss().total_cmp(&b.loss()));
        self.members
    }
}
