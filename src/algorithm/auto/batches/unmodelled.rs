//! Chooses rows by each point's own values, where no model serves: on a list, on permutations, and among
//! very many variables.
//!
//! A list is tried in full, and then the point with the most hopeful bound is repeated (Auer, Cesa-Bianchi
//! and Fischer, 2002). Elsewhere most rows are neighbors of the best points.

use crate::algorithm::auto::inside::neighbor;
use crate::algorithm::auto::modelled::{Site, Task, by_own_samples};
use crate::diagnostics::limits;
use crate::goal::Score;
use crate::random::{Rng, below};
use crate::stats::{Moments, median};

/// A bound lies so many standard errors from its mean.
const BOUND_ERRORS: f64 = 2.0;
/// Neighbors are those of so many of the best points, and so many are tried for one that is new.
const PARENTS: usize = 3;
const TRIES: usize = 100;
/// With noise, one row in so many repeats a point.
const ROWS_PER_REPEAT: u64 = 4;

pub struct Unmodelled<'a> {
    task: Task<'a>,
    sites: &'a [Site],
    /// Those with values that are solutions.
    usable: Vec<&'a Site>,
    /// Of one run, in each response.
    noise: Vec<f64>,
}

impl<'a> Unmodelled<'a> {
    pub fn of(task: Task<'a>, sites: &'a [Site]) -> Self {
        let is_usable = |site: &&Site| site.has_values() && task.space.contains(&site.x);
        let usable: Vec<&Site> = sites.iter().filter(is_usable).collect();
        // Until a point has been repeated, all that varies may be noise.
        let noise_in = |at: usize| {
            let all = || usable.iter().map(|site| site.responses[at]);
            let mut spreads: Vec<f64> = all().filter_map(|own| own.sd()).collect();
            let means: Vec<f64> = all().map(|own| own.mean).collect();
            match spreads.len() {
                _ if !task.noisy || means.is_empty() => 0.0,
                0 => Moments::of(&means).sd().unwrap_or(0.0),
                _ => Some(median(&mut spreads))
                    .filter(|usual| *usual > 0.0)
                    .unwrap_or(crate::stats::mean(&spreads)),
            }
        };
        let noise = (0..=task.constraints.len()).map(noise_in).collect();
        Self { task, sites, usable, noise }
    }

    /// By its means, each moved so many standard `errors` for the worse. `more` rows are under way there.
    fn score(&self, site: &Site, errors: f64, more: usize) -> Score {
        let margin = |at: usize| errors * self.noise[at] / (site.size as f64 + more as f64).sqrt();
        let slacks = (1..self.noise.len()).map(|at| site.responses[at].mean - margin(at).min(0.0));
        Score::new(self.task.constraints, site.responses[0].mean + margin(0), slacks)
    }

    fn best_first(&self, score: impl Fn(&Site) -> Score) -> Vec<&'a [f64]> {
        let mut scored: Vec<(Score, &Site)> =
            self.usable.iter().map(|site| (score(site), *site)).collect();
        scored.sort_by(|(a, _), (b, _)| {
            a.violation.total_cmp(&b.violation).then(a.loss.total_cmp(&b.loss))
        });
        scored.into_iter().map(|(_, site)| &site.x[..]).collect()
    }

    /// The front, or else the `most` best points by a cautious estimate.
    fn leading(&self, most: usize) -> Vec<Vec<f64>> {
        if let Some(wanted) = self.task.front {
            let usable: Vec<Site> = self.usable.iter().copied().cloned().collect();
            return by_own_samples(self.task, wanted, &usable);
        }
        let ranked = self.best_first(|site| self.score(site, BOUND_ERRORS, 0));
        ranked.into_iter().take(most).map(<[f64]>::to_vec).collect()
    }

    pub fn best(&self) -> Vec<Vec<f64>> {
        self.leading(1)
    }

    /// None if any point will do. Until it `is_informed`, that is so but for a list.
    pub fn next(
        &self,
        awaited: &[Site],
        is_informed: bool,
        is_wanted: &dyn Fn(&[f64]) -> bool,
        rng: &mut Rng,
    ) -> Option<Vec<f64>> {
        let space = self.task.space;
        let is_untried = |x: &[f64]| self.sites.iter().chain(awaited).all(|site| site.x != x);
        let list = space.line().filter(|line| line.count as usize <= limits::ALTERNATIVES);
        if let Some(line) = list.filter(|_| !space.has_numbers()) {
            let first = below(rng, line.count);
            let mut all = (0..line.count).map(|at| vec![((first + at) % line.count) as f64]);
            let untried = all.find(|x| is_untried(x) && is_wanted(x));
            return untried.or_else(|| self.repeat(awaited, is_wanted));
        }
        let parents = Some(self.leading(PARENTS)).filter(|all| is_informed && !all.is_empty())?;
        let repeats = self.task.noisy && below(rng, ROWS_PER_REPEAT) == 0;
        let child = |_| {
            // The better of two, by their rank.
            let rank = (0..2).map(|_| below(rng, parents.len() as u64) as usize);
            let parent = &parents[rank.take(1 + usize::from(self.task.front.is_none())).min()?];
            let mut x = parent.clone();
            neighbor(space, parent, &mut x, rng);
            (is_untried(&x) && is_wanted(&x)).then_some(x)
        };
        let new = if repeats { None } else { (0..TRIES).find_map(child) };
        new.or_else(|| self.repeat(awaited, is_wanted))
    }

    /// Of a front, its least known point.
    fn repeat(&self, awaited: &[Site], is_wanted: &dyn Fn(&[f64]) -> bool) -> Option<Vec<f64>> {
        let more = |site: &Site| awaited.iter().filter(|other| other.x == site.x).count();
        let front = self.task.front.map(|_| self.best());
        let ranked = self.best_first(|site| match &front {
            None => self.score(site, -BOUND_ERRORS, more(site)),
            // The others get half as many rows, as they may have been unlucky.
            Some(front) => {
                let rows = site.size as f64 + more(site) as f64;
                Score {
                    violation: 0.0,
                    loss: if front.contains(&site.x) { rows } else { 2.0 * rows },
                }
            }
        });
        ranked.into_iter().find(|x| is_wanted(x)).map(<[f64]>::to_vec)
    }
}
