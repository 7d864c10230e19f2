//! The point that the models like best, and the best with another choice.

use super::candidates::change_choice;
use super::descent::Descent;
use super::merit::Prices;
use super::models::SurrogateModels;
use super::plan::{Plan, Task};
use super::site::Site;
use crate::algorithm::auto::inside::pull_in;
use crate::random::Rng;
use crate::space::{Domain, Space};

/// The best sites that challenge the incumbent, lest it stay in a valley that is no longer the best.
const CHALLENGERS: usize = 6;
/// Where constraints bind, the descent may end where the models know little. So it is made again with
/// each of these limits on its moves, in half widths of the trust region.
const SHORT_MOVES: [f64; 3] = [0.03, 0.1, 0.3];
/// Early in a plan, one in so many samples goes to the best point with another choice.
const SAMPLES_PER_RIVAL: usize = 5;

#[derive(Clone)]
pub struct Incumbent {
    /// Where the search goes on from.
    pub x: Vec<f64>,
    /// The best point that is known well enough to recommend.
    pub answer: Vec<f64>,
    /// The best point lately found with another choice, and whether this fit found it.
    pub rival: Option<Vec<f64>>,
    is_rival_new: bool,
    pub descent: Descent,
}

impl Incumbent {
    pub fn new(start: &[f64], numbers: usize, space: &Space) -> Self {
        let descent = Descent::new(numbers, space);
        Self {
            x: start.to_vec(),
            answer: start.to_vec(),
            rival: None,
            is_rival_new: false,
            descent,
        }
    }

    pub fn untried_rival(&self) -> Option<Vec<f64>> {
        self.rival.clone().filter(|_| self.is_rival_new)
    }

    pub fn updated(
        &self,
        task: Task<'_>,
        plan: Plan,
        models: &SurrogateModels,
        sites: &[Site],
        rng: &mut Rng,
    ) -> Self {
        let space = task.space;
        let ranking = models.ranking();
        let best_sites = |count: usize| ranking.iter().take(count).map(|&at| &sites[at].x[..]);
        // Under a constraint, the best sites by their means may all lack the margin that an answer needs.
        let count = if models.constraints.is_empty() { CHALLENGERS } else { usize::MAX };
        let as_answers = Prices { multipliers: &self.descent.multipliers, doubts: None };
        let best_site = models.best_of(&best_sites(count).collect::<Vec<_>>(), as_answers, space);
        let mut challengers = vec![&self.x[..], best_site];
        challengers.extend(self.rival.as_deref());
        let doubts = models.doubts_at(&self.x, space);
        let from =
            models.best_of(&challengers, Prices { multipliers: &[], doubts: Some(&doubts) }, space);
        let mut descent = self.descent.clone();
        let end = descent.run(models, from, &doubts, space, rng);
        let points: Vec<Vec<f64>> = if models.lagrangian(&descent.multipliers).is_bound() {
            // What is measured holds only nearby.
            let is_measuring = sites.len() > plan.measuring_from && task.noisy;
            let within = |reach: &f64| Descent::within(models, &self.x, &doubts, *reach, space);
            let reaches = &SHORT_MOVES[..SHORT_MOVES.len() - usize::from(is_measuring)];
            reaches.iter().map(within).chain((!is_measuring).then_some(end)).collect()
        } else {
            vec![from.to_vec(), end]
        };
        let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
        let prices = Prices { multipliers: &descent.multipliers, doubts: Some(&doubts) };
        let x = models.best_of(&points, prices, space);
        let answer = if task.may_refuse {
            best_site
        } else {
            models.best_of(&[x, best_site], as_answers, space)
        };
        Self {
            x: x.to_vec(),
            answer: answer.to_vec(),
            rival: self.rival.clone(),
            is_rival_new: false,
            descent,
        }
    }

    /// Finds the best numbers for another choice, if that has come due since there were `earlier`
    /// sites. Untuned, a choice may look far worse than it is.
    pub fn renew_rival(
        &mut self,
        task: Task<'_>,
        models: &SurrogateModels,
        sites: &[Site],
        earlier: usize,
        plan: Plan,
        rng: &mut Rng,
    ) {
        let space = task.space;
        if !space.has_numbers()
            || space.all(Domain::is_numeric)
            || sites.len() >= plan.exploring_until
        {
            self.rival = None;
        } else if sites.len() / SAMPLES_PER_RIVAL > earlier / SAMPLES_PER_RIVAL {
            let mut x = self.x.clone();
            change_choice(&models.frame, space, &mut x, rng);
            pull_in(space, &self.x, &mut x);
            let choices = &models.frame.owners[models.frame.numbers..];
            let has_same_choices = |other: &&Vec<f64>| choices.iter().all(|&at| other[at] == x[at]);
            let mut best_first = models.ranking().into_iter().map(|at| &sites[at].x);
            let start = best_first.find(has_same_choices).unwrap_or(&x);
            self.rival = Some(Descent::on_numbers(models, start, space, rng));
            self.is_rival_new = true;
        }
    }
}
