//! Finds candidates for a front in any space: it changes the best points a little, and keeps those
//! changes that add to their hypervolume.
//!
//! An *epoch* compares all points on the same scenarios. Each has new ones, and more of them, so that
//! no point lives on its luck (retrospective approximation: Cooper, Hunter and Nagaraj, 2020).

use std::collections::VecDeque;

use super::{Halving, Standing, WantedFront};
use crate::algorithm::auto::Stage;
use crate::algorithm::auto::inside::{draw_near, neighbor};
use crate::algorithm::auto::setting::Setting;
use crate::diagnostics::Result;
use crate::random::below;
use crate::sampler::{Sample, Sampler};
use crate::space::Proposal;
use crate::stats::pareto::dominates;

/// It keeps this many times the points of the list.
const PARENTS_PER_PLACE: usize = 2;
/// With noise, the budget has so many equal epochs, and one more share for the closing choice.
const EPOCHS: u64 = 6;
/// Samples double from one epoch to the next, as long as that leaves so many for each parent and variable.
const TRIALS_PER_PARENT: u64 = 2;
/// So many uniform points come first, for each place in the list.
const UNIFORM_PER_PLACE: usize = 2;
const IDLE_BEFORE_THINNING: u64 = 1_000;

pub struct Evolution {
    wanted: WantedFront,
    parents: Vec<Vec<f64>>,
    standings: Vec<Standing>,
    /// So many of them were kept at the last thinning. The others have come since.
    chosen: usize,
    /// To be observed before any change is tried.
    queue: VecDeque<Vec<f64>>,
    /// The uniform points that are to follow those.
    uniform: usize,
    /// None for a sample that has been considered before.
    awaited: VecDeque<Option<Vec<f64>>>,
    sample: Sample,
    /// The epochs that have yet to begin, and what will have been used at the end of the present one.
    epochs: u64,
    deadline: u64,
    /// The parents of the last epoch too.
    earlier: Vec<Vec<f64>>,
    front: Vec<Vec<f64>>,
}

impl Evolution {
    /// From a feasible `start`, the `known` points and some uniform ones.
    pub fn new(
        start: &[f64],
        known: &[&[f64]],
        wanted: WantedFront,
        setting: &Setting<'_>,
    ) -> Self {
        // Without noise a known point costs nothing.
        let most = if setting.noisy { PARENTS_PER_PLACE * wanted.size } else { known.len() };
        let known = known.iter().step_by(known.len().div_ceil(most.max(1)).max(1));
        let queue: VecDeque<_> = [&start].into_iter().chain(known).map(|x| x.to_vec()).collect();
        Self {
            wanted,
            parents: Vec::new(),
            standings: Vec::new(),
            chosen: 0,
            uniform: (UNIFORM_PER_PLACE * wanted.size).saturating_sub(queue.len()),
            queue,
            awaited: VecDeque::new(),
            sample: Sample::default(),
            epochs: if setting.noisy { EPOCHS } else { 1 },
            deadline: 0,
            earlier: Vec::new(),
            front: vec![start.to_vec()],
        }
    }

    fn kept(&self) -> WantedFront {
        WantedFront { size: PARENTS_PER_PLACE * self.wanted.size, ..self.wanted }
    }

    fn begin_epoch(&mut self, setting: &Setting<'_>, sampler: &mut Sampler<'_>) {
        let trials = TRIALS_PER_PARENT * (self.kept().size * setting.space.dimension()) as u64;
        let (left, closing) = (sampler.budget.left(), u64::from(setting.noisy));
        // A small budget has fewer, as each begins by observing its parents again.
        self.epochs = self.epochs.min(left / (TRIALS_PER_PARENT * self.kept().size as u64)).max(1);
        let share = left / (self.epochs + closing);
        self.epochs -= 1;
        self.deadline = sampler.budget.used() + share;
        let size = if setting.noisy { (share / trials) >> self.epochs } else { 1 }.max(1);
        self.sample = Sample { first: sampler.reserve(size), size };
        self.earlier = std::mem::take(&mut self.parents);
        self.queue.extend(self.earlier.iter().cloned());
        self.standings.clear();
        self.chosen = 0;
    }

    /// None if the one that it drew will not do.
    fn candidate(&mut self, setting: &mut Setting<'_>) -> Option<Vec<f64>> {
        if let Some(x) = self.queue.pop_front() {
            setting.idle = 0;
            return Some(x);
        }
        let mut x = self.front[0].clone();
        if self.uniform > 0 || self.parents.is_empty() {
            self.uniform = self.uniform.saturating_sub(1);
            draw_near(setting.space, &self.front[0], &mut x, &mut setting.rng);
            return Some(x);
        }
        let parent = &self.parents[below(&mut setting.rng, self.parents.len() as u64) as usize];
        x.copy_from_slice(parent);
        neighbor(setting.space, parent, &mut x, &mut setting.rng);
        (!self.parents.contains(&x) && setting.proposals.count(Proposal::of(setting.space, &x)))
            .then_some(x)
    }

    fn consider(&mut self, x: Vec<f64>, standing: Standing) {
        let beats = |own: &Standing| {
            own.violation < standing.violation
                || own.violation == standing.violation && dominates(&own.losses, &standing.losses)
        };
        if self.standings.iter().any(beats) || self.parents.contains(&x) {
            return;
        }
        // It takes the place of an equal, so that the search can cross a plateau.
        if let Some(at) = self.standings.iter().position(|own| *own == standing) {
            return self.parents[at] = x;
        }
        self.parents.push(x);
        self.standings.push(standing);
        // While it has few, as when no point is of interest yet, each new one counts at once.
        if self.parents.len() >= 2 * self.chosen {
            self.thin();
        }
    }

    /// Keeps the parents with the largest hypervolume, and lists the best of those.
    fn thin(&mut self) {
        let kept = self.kept().list(&self.standings, self.chosen).places;
        self.chosen = kept.len();
        self.parents = kept.iter().map(|&at| std::mem::take(&mut self.parents[at])).collect();
        self.standings = kept.iter().map(|&at| self.standings[at].clone()).collect();
        if !kept.is_empty() && (self.queue.is_empty() || self.earlier.is_empty()) {
            let listing = self.wanted.list(&self.standings, 0);
            self.front = listing.places.iter().map(|&at| self.parents[at].clone()).collect();
        }
    }
}

impl Stage for Evolution {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        let can_pay = |sampler: &Sampler<'_>, own: &Self| {
            own.sample.size > 0 && sampler.budget.left_before(own.deadline) >= own.sample.size
        };
        while can_pay(sampler, self)
            && setting.requests.has_room(sampler)
            && let is_queued = !self.queue.is_empty()
            && let Some(x) = self.candidate(setting)
        {
            setting.ask(sampler, &x, self.sample.first, self.sample.size)?;
            let is_charged = setting.idle == 0;
            self.awaited.push_back((is_queued || is_charged).then_some(x));
        }
        // A search that finds nothing new is soon ended, and the list must then be up to date.
        if setting.idle > IDLE_BEFORE_THINNING && self.parents.len() > self.chosen {
            self.thin();
        }
        if let Some(x) = self.awaited.pop_front() {
            if let Some((taken, x)) = setting.requests.take(sampler)?.value().zip(x) {
                self.consider(x, self.wanted.standing(&taken.row, setting.constraints));
            }
        } else if !can_pay(sampler, self) {
            self.thin();
            if self.epochs == 0 {
                return Ok(false);
            }
            self.begin_epoch(setting, sampler);
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        &self.front[0]
    }

    fn front(&self) -> &[Vec<f64>] {
        &self.front
    }

    fn next(&self, setting: &mut Setting<'_>, _: &mut Sampler<'_>) -> Option<Box<dyn Stage>> {
        let mut points = self.front.clone();
        for x in self.parents.iter().chain(&self.earlier) {
            points.extend((!points.contains(x)).then(|| x.clone()));
        }
        let race = || Halving::open(points, self.wanted).after(self.front.clone());
        setting.noisy.then(|| Box::new(race()) as Box<dyn Stage>)
    }

    fn observed(&self) -> Vec<&[f64]> {
        self.parents.iter().map(Vec::as_slice).collect()
    }

    fn extend(&mut self, setting: &Setting<'_>, _: &Sampler<'_>) {
        self.epochs = if setting.noisy { EPOCHS } else { 1 };
    }
}
