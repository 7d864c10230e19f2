//! Ends a stage: chooses the candidates for its answer, and shares the confirmation out among them.

use super::leader::Leader;
use super::reuse::History;
use super::shares::SIZE_KEY;
use crate::algorithm::Ranking;
use crate::calls::{Ledger, ObservedPoint, Role};
use crate::claims::{self, Candidates, Origin, gain_of};
use crate::diagnostics::Result;
use crate::goal::Objectives;
use crate::problem::Source;
use crate::random::{Purpose, Stream};
use crate::results::{Answer, EarlierAnswer};
use crate::runner::confirmation::{Confirmation, Selection};
use crate::runner::determinism;
use crate::runner::judge::evaluate;
use crate::sampler::{Budget, Channel, Sample, Sampler};
use crate::spec::{Design, ProblemInfo};

/// The most suspects that get a second call, and the answer's observations for each.
const MOST_SUSPECTS: u64 = 2;
const OBSERVATIONS_PER_SUSPECT: u64 = 10;

/// What a stage's search has come to.
pub struct Recommendation<'a> {
    pub x: &'a [f64],
    /// As `Search::front`.
    pub front: &'a [Vec<f64>],
    pub start: Option<&'a [f64]>,
    pub ranking: Option<&'a Ranking>,
    /// The observations for its confirmation.
    pub size: u64,
    /// Whether the spec has set that.
    pub has_given_size: bool,
    /// As `Stage::compares`.
    pub compares: bool,
    /// Whether one call may be repeated, to test the simulator's seed.
    pub repeats: bool,
}

/// The answers of one search, from stage to stage.
pub struct Answers<'a> {
    design: &'a Design,
    channel: &'a Channel<'a>,
    stream: Stream,
    pub confirmation: Confirmation<'a>,
    /// The first scenario that no confirmation has used.
    next_scenario: u64,
    pub latest: Option<Answer>,
    so_far: Vec<EarlierAnswer>,
    /// The most observations that have confirmed a front at once.
    largest_size: u64,
}

impl<'a> Answers<'a> {
    /// Each `version` of the simulator has scenarios of its own.
    pub fn new(design: &'a Design, channel: &'a Channel<'a>, version: u32) -> Self {
        let stream = Stream::new(design.seed, version.into(), Purpose::Evaluation);
        let confirmation = Confirmation::new(channel, stream, SIZE_KEY);
        Self {
            design,
            channel,
            stream,
            confirmation,
            next_scenario: 0,
            latest: None,
            so_far: Vec::new(),
            largest_size: 0,
        }
    }

    /// After the stage with this `number` has found the simulator changed.
    pub fn begin_anew(&mut self, number: u32) {
        *self = Self::new(self.design, self.channel, number);
    }

    /// Goes on from the `answer` that another revision of `auto` had after so many `looks`. Their
    /// samples have steered the new search, so they confirm nothing more, but their share of the
    /// chance of error is gone.
    pub fn take_over(&mut self, answer: Option<Answer>, spent: u64, looks: usize) {
        (0..looks).for_each(|_| self.confirmation.looks.add(Vec::new()));
        if let Some(answer) = &answer {
            self.so_far = [answer.earlier.clone(), vec![answer.in_retrospect(spent)]].concat();
        }
        self.latest = answer;
    }

    fn info(&self) -> &'a ProblemInfo {
        &self.design.problems[0]
    }

    /// Scenarios that nothing has used, not even in the folder whose calls are reused.
    fn fresh_sample(&mut self, size: u64, leader: &Leader<'_>) -> Sample {
        let mut first = self.next_scenario;
        let used = &leader.history.seeds;
        let is_used = |scenario: &u64| used.contains(&self.stream.simulator_seed(*scenario));
        while !used.is_empty()
            && let Some(used) = (first..first + size).rfind(is_used)
        {
            first = used + 1;
        }
        self.next_scenario = first + size;
        Sample { first, size }
    }

    /// Gives a second call to points whose only value may be a rare outcome. Returns how many.
    fn call_suspects(&mut self, found: &Recommendation<'_>, leader: &Leader<'_>) -> Result<u64> {
        let problem = self.channel.problem;
        if !found.compares
            || !self.info().is_sampled()
            || problem.definition.source == Source::BuiltIn
        {
            return Ok(0);
        }
        // The search whose calls are reused has dealt with its own.
        let points = self.channel.ledger.as_ref().map(Ledger::observed_points).unwrap_or_default();
        let mut suspects = claims::suspects(&points, found.x, &problem.facts.space);
        let each = found.size / self.info().confirmed_points();
        suspects.truncate(MOST_SUSPECTS.min(each / OBSERVATIONS_PER_SUSPECT) as usize);
        let mut sampler =
            Sampler::new(self.channel, self.stream, Role::Search, Budget::new(None, None));
        for x in &suspects {
            sampler.rows(x, self.fresh_sample(1, leader))?;
        }
        Ok(suspects.len() as u64)
    }

    /// An earlier answer whose value is exact needs no new observations to be compared with.
    fn to_observe<'c>(&self, candidates: &Candidates<&'c [f64]>) -> Vec<&'c [f64]> {
        let earlier = candidates.earlier.filter(|_| !self.info().has_exact);
        Candidates { earlier, ..*candidates }.points()
    }

    /// Leaves out those that cannot win, as each takes a share of `size` observations.
    fn candidates<'c>(
        &self,
        found: &Recommendation<'c>,
        earlier: Option<&'c [f64]>,
        size: u64,
        leader: &Leader<'_>,
    ) -> Result<Candidates<&'c [f64]>>
    where
        'a: 'c,
    {
        let problem = self.channel.problem;
        let is_selection = found.ranking.is_some();
        let mut candidates = Candidates {
            found: found.x,
            start: None,
            baseline: self.info().baseline.as_deref(),
            earlier: earlier.filter(|_| found.compares && !is_selection),
            is_guaranteed: !found.compares || found.ranking.is_some_and(Ranking::is_guaranteed),
        };
        let constraints = problem.facts.output_constraints.iter();
        let fewest = constraints.map(|each| each.fewest_observations()).fold(2, u64::max);
        let is_affordable = |candidates: &Candidates<&[f64]>, each: u64| {
            !self.info().is_sampled() || size / self.to_observe(candidates).len() as u64 >= each
        };
        let exact_gain = |ours: &[f64], theirs: &[f64]| {
            let both = problem.exact(ours)?.zip(problem.exact(theirs)?);
            Result::Ok(both.map(|(ours, theirs)| gain_of(problem.facts.sense, ours, theirs)))
        };
        if let Some(earlier) = candidates.earlier
            && (exact_gain(found.x, earlier)?.is_some_and(|gain| gain <= 0.0)
                || !is_affordable(&candidates, fewest))
        {
            candidates.found = earlier;
        }
        let is_open = found.compares && !is_selection && candidates.earlier.is_none();
        if let Some(start) =
            found.start.filter(|start| is_open && !candidates.points().contains(start))
        {
            let with_start = Candidates { start: Some(start), ..candidates };
            let may_win = match exact_gain(start, found.x)? {
                Some(gain) if gain <= 0.0 || !self.info().is_sampled() => gain > 0.0,
                _ if problem.is_deterministic() => leader.observed(start).is_some(),
                _ => claims::may_beat(problem, &leader.observed_points(), start, found.x),
            };
            if may_win && is_affordable(&with_start, 2) {
                candidates = with_start;
            }
        }
        Ok(candidates)
    }

    /// Observes each of the `points` so often, and returns all stored calls if they can tell of rare outcomes.
    fn look(
        &mut self,
        points: &[&[f64]],
        each: u64,
        found: &Recommendation<'_>,
        leader: &mut Leader<'_>,
        budget: &Budget<'_>,
    ) -> Result<Vec<ObservedPoint>> {
        let info = self.info();
        let mut sample = Sample::default();
        if info.is_sampled() {
            sample = self.fresh_sample(each, leader);
            leader.publish(found.x, budget)?;
            leader.judged += sample.size * points.len() as u64;
            self.channel.control.update_search(|state| {
                state.planned = Some(budget.spent() + leader.judged + leader.repeats);
                state.deadline = None;
                state.confirming = true;
            });
        } else if info.is_simulator() {
            leader.judged += points.iter().filter(|x| !leader.has_called(x)).count() as u64;
        }
        if each > 0 || !info.is_sampled() || info.objectives().is_none() {
            self.confirmation.look(points, sample, found.repeats)?;
        }
        let are_needless = info.data().is_none() && (info.is_cheap() || !info.is_sampled());
        Ok(if are_needless { Vec::new() } else { leader.observed_points() })
    }

    /// The points of a front that its confirmation can afford, evenly along it.
    fn affordable_front(&self, found: &Recommendation<'_>) -> Vec<Vec<f64>> {
        let info = self.info();
        let size = if found.has_given_size { u64::MAX } else { found.size };
        let most = (info.points_confirmed_by(size) - u64::from(info.baseline.is_some())) as usize;
        match found.front {
            [] => vec![found.x.to_vec()],
            all if all.len() <= most => all.to_vec(),
            all => (0..most).map(|at| all[at * (all.len() - 1) / (most - 1)].clone()).collect(),
        }
    }

    /// A new front takes the place of an earlier one, unless its confirmation would be under half as large.
    /// That then adds to the earlier one's.
    fn confirm_front(
        &mut self,
        objectives: &Objectives,
        found: &Recommendation<'_>,
        leader: &mut Leader<'_>,
        budget: &Budget<'_>,
    ) -> Result<(Answer, Vec<String>)> {
        let earlier = self.latest.as_ref().and_then(|latest| latest.front.as_ref());
        let earlier =
            earlier.filter(|_| 2 * found.size < self.largest_size && self.info().is_sampled());
        let (listed, origin) = match earlier {
            Some(front) => {
                (front.points.iter().map(|point| point.x.clone()).collect(), Origin::Earlier)
            }
            None => (self.affordable_front(found), Origin::Search),
        };
        let points = self.channel.problem.with_baseline(&listed);
        // A short list gets no more for each point than the spec has asked for.
        let shares =
            if found.has_given_size { self.info().confirmed_points() } else { points.len() as u64 };
        let stored = self.look(&points, found.size / shares, found, leader, budget)?;
        let mut answer = Answer { origin, ..Answer::new(0, 0, Vec::new()) };
        let warnings = self.confirmation.decide_front(objectives, &listed, &stored, &mut answer)?;
        if found.repeats || !self.info().is_simulator() {
            determinism::check(self.channel, &answer.x)?;
        }
        if answer.front.as_ref().is_some_and(|front| !front.points.is_empty()) {
            self.largest_size = self.largest_size.max(found.size);
            self.latest = Some(answer.clone());
        }
        Ok((answer, warnings))
    }

    /// Confirms an answer, and returns it with its warnings. `budget` is the search's.
    pub fn confirm(
        &mut self,
        found: &Recommendation<'_>,
        leader: &mut Leader<'_>,
        budget: &Budget<'_>,
    ) -> Result<(Answer, Vec<String>)> {
        let info = self.info();
        let (answer, warnings) = match info.objectives() {
            Some(objectives) => self.confirm_front(objectives, found, leader, budget)?,
            None => {
                let (x, doubt) = self.check_table(found.x, leader)?;
                let (answer, warnings) =
                    self.confirm_best(&Recommendation { x: &x, ..*found }, leader, budget)?;
                (answer, warnings.into_iter().chain(doubt).collect())
            }
        };
        let warnings = warnings.iter().map(|text| format!("{}: {text}", info.label)).collect();
        Ok((answer, warnings))
    }

    /// A point `x` that only a table vouches for gets a call, and gives way to any call that was better.
    fn check_table(
        &self,
        x: &[f64],
        leader: &mut Leader<'_>,
    ) -> Result<(Vec<f64>, Option<String>)> {
        if !leader.trusts_table() {
            return Ok((x.to_vec(), None));
        }
        leader.judged += u64::from(self.info().is_simulator() && !leader.has_called(x));
        let found = evaluate(self.channel, self.stream, x, Sample { first: 0, size: 1 })?;
        let doubt = found.and_then(|found| leader.contradiction(x, found.moments().mean));
        let called = History::of(leader.observed_points(), self.channel.problem).points;
        let best = called.into_iter().find(|own| own.slacks.iter().all(|slack| slack.mean >= 0.0));
        Ok((best.map_or(x.to_vec(), |best| best.x), doubt))
    }

    fn confirm_best(
        &mut self,
        found: &Recommendation<'_>,
        leader: &mut Leader<'_>,
        budget: &Budget<'_>,
    ) -> Result<(Answer, Vec<String>)> {
        let info = self.info();
        let suspects = self.call_suspects(found, leader)?;
        let size = found.size - suspects;
        let earlier = self
            .latest
            .as_ref()
            .filter(|latest| latest.is_confirmed())
            .map(|latest| latest.x.clone());
        let candidates = self.candidates(found, earlier.as_deref(), size, leader)?;
        let points = self.to_observe(&candidates);
        let each = size / info.confirmed_points().max(points.len() as u64);
        leader.judged += suspects;
        let stored = self.look(&points, each, found, leader, budget)?;
        let settings =
            self.design.algorithms[0].settings.first().filter(|_| found.ranking.is_some());
        let selection = settings.map(|settings| Selection { settings, ranking: found.ranking });
        let mut answer = Answer { earlier: self.so_far.clone(), ..Answer::new(0, 0, Vec::new()) };
        let warnings = self.confirmation.decide(candidates, &stored, selection, &mut answer)?;
        if found.repeats || !info.is_simulator() {
            determinism::check(self.channel, &answer.x)?;
        }
        if candidates.earlier == Some(&answer.x) && info.baseline.as_ref() != Some(&answer.x) {
            answer.origin = Origin::Earlier;
        }
        if !answer.value.mean.is_nan() {
            self.so_far.push(answer.in_retrospect(budget.spent() + leader.judged));
            self.latest = Some(answer.clone());
        }
        Ok((answer, warnings))
    }
}
