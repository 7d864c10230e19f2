//! One run of the selection. An iteration is a round, and the screening after it.

use super::ranking::Fate;
use super::region::{ContinuationRegion, Elimination};
use super::rounds::{DesignSample, Rounds, SelectionRound};
use super::{Ranked, Ranking, Select};
use crate::algorithm::{Search, Status, Step, Stop};
use crate::diagnostics::{Result, limits};
use crate::problem::{Facts, Noise};
use crate::sampler::{Reading, Sample, Sampler};
use crate::stats::Moments;

/// After the first stage, a round adds one in this many to the batches so far. Looking at the sums
/// on a fixed schedule, however sparse, keeps the guarantee (Jennison, Johnstone and Turnbull, 1982).
const GROWTH: u64 = 50;
/// A design drops out once more than this many calls have failed for each that worked, and one more.
const FAILURES_PER_VALUE: u64 = 20;

/// What has been observed of one design.
#[derive(Clone, Default)]
struct Tally {
    observations: u64,
    losses: Moments,
    is_out: bool,
}

pub struct Procedure<'a> {
    settings: &'a Select,
    sign: f64,
    start: Vec<f64>,
    /// On the scale of the sampler's losses.
    indifference: f64,
    first_stage: u64,
    batch: u64,
    /// Whether a first stage of yes-or-no values would be taken again, in batches.
    may_batch: bool,
    rounds: Rounds,
    /// Batches, counted from the beginning of the first stage.
    planned: u64,
    screened: u64,
    tallies: Vec<Tally>,
    /// For each design, the means of the first stage's batches, and the sum of those of all.
    first_batches: Vec<Vec<f64>>,
    sums: Vec<f64>,
    /// None during the first stage.
    region: Option<ContinuationRegion>,
    /// Best first, as of the last round.
    contenders: Vec<usize>,
    pick: Option<usize>,
    unusable: u64,
    tied: u64,
    status: Status,
}

impl<'a> Procedure<'a> {
    pub fn new(settings: &'a Select, facts: &Facts, start: &[f64]) -> Self {
        let count = settings.designs.len();
        let is_noisy = facts.noise != Noise::None;
        Self {
            settings,
            sign: facts.sense.sign(),
            start: start.to_vec(),
            indifference: settings.indifference,
            first_stage: if is_noisy { settings.first_stage } else { 1 },
            batch: settings.batch.filter(|_| is_noisy).unwrap_or(1),
            may_batch: is_noisy && settings.batch.is_none() && count > 1,
            rounds: Rounds::default(),
            planned: 0,
            screened: 0,
            tallies: vec![Tally::default(); count],
            first_batches: vec![Vec::new(); count],
            sums: vec![0.0; count],
            region: None,
            contenders: (0..count).collect(),
            pick: None,
            unusable: 0,
            tied: 0,
            status: Status::default(),
        }
    }

    fn is_decided(&self) -> bool {
        self.contenders.len() <= usize::from(self.region.is_some())
    }

    /// Nothing is planned beyond the first stage until that is in.
    fn plan_round(&mut self, sampler: &mut Sampler<'_>) {
        let batches = match self.region {
            Some(_) => (self.planned / GROWTH).max(1),
            None if self.planned < self.first_stage => 1,
            None => return,
        };
        self.planned += batches;
        let size = batches.saturating_mul(self.batch).min(limits::RUN_LENGTH);
        let shared = self.settings.crn.then(|| sampler.reserve(size));
        let sample = |&design: &usize| {
            (design, Sample { first: shared.unwrap_or_else(|| sampler.reserve(size)), size })
        };
        self.rounds.plan(batches, self.tallies.len(), self.contenders.iter().map(sample));
    }

    fn ask_ahead(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        while self.rounds.requests.has_room(sampler) && !self.is_decided() {
            if self.rounds.is_all_asked() {
                self.plan_round(sampler);
            }
            if !self.rounds.ask(&self.settings.designs, sampler)? {
                break;
            }
        }
        Ok(())
    }

    fn note(
        &mut self,
        request: DesignSample,
        reading: Reading<Moments>,
        sampler: &Sampler<'_>,
    ) -> Result<()> {
        let tally = &mut self.tallies[request.design];
        let is_refused = reading == Reading::Infeasible;
        if tally.losses.count > 0 {
            sampler.still_feasible(&self.settings.designs[request.design], reading)?;
        }
        tally.observations += if is_refused { 1 } else { request.sample.size };
        tally.losses.merge(reading.value().unwrap_or_default());
        let failures = tally.observations - tally.losses.count;
        // Without noise, a call that has failed would only fail again.
        let patience = if self.first_stage > 1 { FAILURES_PER_VALUE } else { 0 };
        if !tally.is_out && (is_refused || failures > patience * (tally.losses.count + 1)) {
            tally.is_out = true;
            self.unusable += 1;
        }
        // A sample that fell short has been wanted again.
        if tally.is_out && reading.value().is_none_or(|losses| losses.count < request.sample.size) {
            self.clear_out();
        }
        Ok(())
    }

    fn clear_out(&mut self) {
        let is_out = |design: usize| self.tallies[design].is_out;
        self.contenders.retain(|&design| !is_out(design));
        self.rounds.cancel(is_out);
    }

    fn screen(&mut self, round: &SelectionRound) {
        self.screened += round.batches;
        for &design in &self.contenders {
            let sum = round.sums[design] / self.batch as f64;
            self.sums[design] += sum;
            if self.region.is_none() {
                self.first_batches[design].push(sum);
            }
        }
        self.contenders.sort_by(|&a, &b| self.sums[a].total_cmp(&self.sums[b]).then(a.cmp(&b)));
        if self.region.is_none() && self.screened == self.first_stage {
            self.end_first_stage();
        }
        let Some(region) = &self.region else { return };
        for (rank, &design) in self.contenders.iter().enumerate() {
            let elimination =
                region.elimination(design, &self.contenders[..rank], &self.sums, self.screened);
            self.tallies[design].is_out = elimination.is_some();
            self.tied += u64::from(elimination == Some(Elimination::Tied));
        }
        self.clear_out();
    }

    fn end_first_stage(&mut self) {
        let batch = if self.may_batch { self.yes_or_no_batch() } else { None };
        self.may_batch = false;
        let Some(batch) = batch.filter(|&batch| batch > 1) else {
            let confidence = self.settings.confidence;
            let region =
                ContinuationRegion::new(&self.first_batches, self.indifference, confidence);
            self.region = Some(region);
            return;
        };
        self.batch = batch;
        self.planned = 0;
        self.screened = 0;
        self.sums.fill(0.0);
        self.first_batches.iter_mut().for_each(Vec::clear);
    }

    /// If no design has given more than two values: the batch in which a rival that is behind by
    /// the indifference differs from the best design at least once, on average. Single values often
    /// do not differ at all in a first stage, which would pass for no noise.
    fn yes_or_no_batch(&self) -> Option<u64> {
        let one = self.indifference / self.settings.indifference;
        let mut widest: f64 = 0.0;
        let mut are_flags = true;
        for values in self.contenders.iter().map(|&design| &self.first_batches[design]) {
            let first = values[0];
            let other = values.iter().copied().find(|&value| value != first).unwrap_or(first);
            if values.iter().any(|&value| value != first && value != other) {
                return None;
            }
            widest = widest.max((other - first).abs());
            are_flags &= first == 0.0 || first == self.sign * one;
        }
        let gap = if widest == 0.0 && are_flags { one } else { widest };
        // Two draws of anything have two values.
        (self.first_stage > 2 || are_flags)
            .then(|| ((gap / self.indifference).ceil() as u64).min(limits::SAMPLE_SIZE))
    }

    /// The leader of the last round, or before any round the contender with the best mean.
    fn leader(&self) -> Option<usize> {
        let mut observed =
            self.contenders.iter().copied().filter(|&design| self.tallies[design].losses.count > 0);
        match self.screened {
            0 => observed.min_by(|&a, &b| {
                self.tallies[a].losses.mean.total_cmp(&self.tallies[b].losses.mean)
            }),
            _ => observed.next(),
        }
    }

    /// Each contender lasts at most until its region with the leader closes, and the leader as
    /// long as the last of them.
    fn most_needed(&self) -> Option<f64> {
        let region = self.region.as_ref()?;
        let (&leader, others) = self.contenders.split_first()?;
        let batches_left =
            |&design: &usize| (region.closing(design, leader) - self.screened as f64).max(1.0);
        let of_others: f64 = others.iter().map(batches_left).sum();
        let of_leader = others.iter().map(batches_left).fold(0.0, f64::max);
        Some((of_others + of_leader) * self.batch as f64)
    }
}

impl Search for Procedure<'_> {
    fn prepare(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        self.indifference = sampler.on_scale(Moments::single(self.indifference)).mean;
        Ok(())
    }

    fn step(&mut self, _: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        let mut is_idle = true;
        loop {
            if !self.is_decided()
                && let Some(round) = self.rounds.hand_over()
            {
                self.status.sample_size = round.batches * self.batch;
                self.screen(&round);
                break;
            }
            self.ask_ahead(sampler)?;
            match self.rounds.take(sampler)? {
                Some((request, reading)) => self.note(request, reading, sampler)?,
                None if !is_idle => break,
                None if self.is_decided() => return Ok(Step::Stopped(Stop::Finished)),
                None => return Ok(Step::Stopped(Stop::Budget)),
            }
            is_idle = false;
        }
        let before = self.pick;
        self.pick = self.leader();
        Ok(Step::of(self.pick != before))
    }

    fn recommendation(&self) -> &[f64] {
        self.pick.map_or(&self.start, |design| &self.settings.designs[design])
    }

    fn status(&self) -> &Status {
        &self.status
    }

    fn ranking(&self) -> Option<Ranking> {
        let unscale = self.settings.indifference / self.indifference;
        let leader = self.leader();
        let fate = |design: usize| match self.tallies[design].is_out {
            true => Fate::Eliminated,
            false if self.is_decided() => Fate::Selected,
            false => Fate::Contender,
        };
        let mean = |design: usize| {
            let losses = self.tallies[design].losses;
            if losses.count > 0 { losses.mean } else { f64::INFINITY }
        };
        let group = |design: usize| (Some(design) != leader, fate(design));
        let mut order: Vec<usize> = (0..self.tallies.len()).collect();
        order.sort_by(|&a, &b| group(a).cmp(&group(b)).then(mean(a).total_cmp(&mean(b))));
        let ranked = |design: usize| {
            let Tally { observations, losses, .. } = self.tallies[design];
            let values = Moments {
                mean: self.sign * unscale * losses.mean,
                root: unscale * losses.root,
                ..losses
            };
            Ranked {
                x: self.settings.designs[design].clone(),
                observations,
                values,
                fate: fate(design),
            }
        };
        Some(Ranking {
            designs: order.into_iter().map(ranked).collect(),
            batch: self.batch,
            unusable: self.unusable,
            tied: self.tied,
            most_needed: self.most_needed(),
        })
    }
}
