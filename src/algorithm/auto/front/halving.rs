//! Chooses a front among some points, by successive halving (Karnin, Koren and Somekh, 2013).
//!
//! Every round has an equal share of the budget, and observes all points that are left on new
//! scenarios. The half that lie furthest behind the list then drop out.

use std::collections::VecDeque;

use super::{Standing, WantedFront, scales};
use crate::algorithm::auto::Stage;
use crate::algorithm::auto::margin::Margin;
use crate::algorithm::auto::setting::Setting;
use crate::diagnostics::Result;
use crate::goal::Row;
use crate::sampler::{Reading, Sample, Sampler};
use crate::stats::Moments;

/// The last round has this many times the points of the list.
const FINALISTS_PER_PLACE: usize = 2;

struct Entrant {
    x: Vec<f64>,
    /// Of all its samples.
    row: Row<Moments>,
    is_infeasible: bool,
}

pub struct Halving {
    wanted: WantedFront,
    /// Best first, as of the last round.
    entrants: Vec<Entrant>,
    /// How many of them are in the present round, and have been asked for in it.
    running: usize,
    asked: usize,
    /// Of the present round. It is empty before that has begun.
    sample: Sample,
    awaited: VecDeque<usize>,
    front: Vec<Vec<f64>>,
}

impl Halving {
    /// There is at least one point. They are observed in this order, as far as the budget goes.
    pub fn open(points: Vec<Vec<f64>>, wanted: WantedFront) -> Self {
        let front = vec![points[0].clone()];
        let entrant = |x| Entrant { x, row: Row::default(), is_infeasible: false };
        let entrants: Vec<Entrant> = points.into_iter().map(entrant).collect();
        let (running, awaited) = (entrants.len(), VecDeque::new());
        Self { wanted, entrants, running, asked: 0, sample: Sample::default(), awaited, front }
    }

    /// With the list that stands until its first round is over.
    pub fn after(self, front: Vec<Vec<f64>>) -> Self {
        Self { front, ..self }
    }

    fn finalists(&self) -> usize {
        FINALISTS_PER_PLACE * self.wanted.size
    }

    fn begin_round(&mut self, setting: &Setting<'_>, sampler: &mut Sampler<'_>) {
        let halvings = self.running.div_ceil(self.finalists()).next_power_of_two().ilog2();
        let share = sampler.budget.left() / u64::from(halvings + 1) / self.running.max(1) as u64;
        let size = if setting.noisy { share.max(1) } else { 1 };
        (self.sample, self.asked) = (Sample { first: sampler.reserve(size), size }, 0);
    }

    /// With the margin that a confirmation will ask of each slack, if `with_margins`.
    fn standings(
        &self,
        with_margins: bool,
        setting: &Setting<'_>,
        sampler: &Sampler<'_>,
    ) -> Vec<Standing> {
        let observed = || self.entrants[..self.running].iter().map(|entrant| &entrant.row);
        let largest = |at: usize| observed().map(|row| row.slacks[at].mean).fold(0.0, f64::max);
        let largest: Vec<f64> = (0..setting.constraints.len()).map(largest).collect();
        let standing = |row: &Row<Moments>| {
            let mut row = row.clone();
            for (at, slack) in row.slacks.iter_mut().enumerate().filter(|_| with_margins) {
                let (noise, tail) = (slack.sd().unwrap_or(0.0), setting.constraints[at].tail);
                let margin = Margin::new(noise, largest[at], tail, sampler.budget.confirmation());
                slack.mean -= margin.needed(slack.se().unwrap_or(0.0));
            }
            self.wanted.standing(&row, setting.constraints)
        };
        observed().map(standing).collect()
    }

    /// Makes the list, puts the others in order behind it, and keeps the better half.
    fn end_round(&mut self, setting: &Setting<'_>, sampler: &Sampler<'_>) {
        let has_values = |own: &Entrant| !own.is_infeasible && own.row.objective.count > 0;
        self.entrants[..self.running].sort_by_key(|entrant| !has_values(entrant));
        self.running = self.entrants[..self.running].partition_point(has_values);
        let by_means = self.standings(false, setting, sampler);
        let cautious = self.wanted.list(&self.standings(true, setting, sampler), 0);
        let listing =
            if cautious.reference.is_some() { cautious } else { self.wanted.list(&by_means, 0) };
        if listing.places.is_empty() {
            return;
        }
        self.front = listing.places.iter().map(|&at| self.entrants[at].x.clone()).collect();
        let (scales, beyond) = (scales(&by_means), self.wanted.distances_beyond_limits(&by_means));
        let behind = |at: usize| {
            let lead = |&listed: &usize| {
                let pairs = by_means[at].losses.iter().zip(&by_means[listed].losses).zip(&scales);
                pairs.map(|((own, theirs), scale)| (own - theirs) / scale).fold(f64::MAX, f64::min)
            };
            let distance = listing.places.iter().map(lead).fold(f64::MIN, f64::max);
            if beyond[at] > 0.0 { distance.max(beyond[at]) } else { distance }
        };
        let is_hopeless = |at: usize| {
            let mut slacks = self.entrants[at].row.slacks.iter();
            slacks.any(|slack| slack.mean + crate::stats::Z_975 * slack.se().unwrap_or(0.0) < 0.0)
        };
        let key = |at: usize| {
            let violation = if is_hopeless(at) { by_means[at].violation } else { 0.0 };
            (!listing.places.contains(&at), violation, behind(at))
        };
        let keys: Vec<_> = (0..self.running).map(key).collect();
        let mut ranked: Vec<_> =
            keys.into_iter().zip(self.entrants.drain(..self.running)).collect();
        ranked.sort_by(|(a, _), (b, _)| {
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2))
        });
        self.entrants.splice(..0, ranked.into_iter().map(|(_, entrant)| entrant));
        self.running = self.running.div_ceil(2).max(self.finalists()).min(self.running);
    }
}

impl Stage for Halving {
    fn step(&mut self, setting: &mut Setting<'_>, sampler: &mut Sampler<'_>) -> Result<bool> {
        if self.sample.size == 0 {
            self.begin_round(setting, sampler);
        }
        while self.asked < self.running
            && sampler.budget.left() >= self.sample.size
            && setting.requests.has_room(sampler)
        {
            setting.ask(
                sampler,
                &self.entrants[self.asked].x,
                self.sample.first,
                self.sample.size,
            )?;
            self.awaited.push_back(self.asked);
            self.asked += 1;
            setting.idle = 0;
        }
        let Some(at) = self.awaited.pop_front() else { return Ok(false) };
        match setting.requests.take(sampler)? {
            Reading::Value(taken) => {
                self.entrants[at].row.absorb(&taken.row, |all, more| all.merge(*more))
            }
            Reading::Infeasible => self.entrants[at].is_infeasible = true,
            Reading::Failed => {}
        }
        let is_over = self.asked == self.running || sampler.budget.left() < self.sample.size;
        if self.awaited.is_empty() && is_over {
            self.end_round(setting, sampler);
            self.sample.size = 0;
            if !setting.noisy {
                self.running = 0;
            }
        }
        Ok(true)
    }

    fn recommendation(&self) -> &[f64] {
        &self.front[0]
    }

    fn front(&self) -> &[Vec<f64>] {
        &self.front
    }

    fn observed(&self) -> Vec<&[f64]> {
        self.front.iter().map(Vec::as_slice).collect()
    }

    fn extend(&mut self, _: &Setting<'_>, _: &Sampler<'_>) {
        // A larger budget gives another chance to those that dropped out, or were never observed.
        self.entrants.retain(|entrant| !entrant.is_infeasible);
        (self.running, self.sample.size) = (self.entrants.len(), 0);
    }
}
