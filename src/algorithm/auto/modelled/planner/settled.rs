//! A planner for rows that come all at once, and that it need not have chosen.
//!
//! Following them fit by fit would take as long as the search that they stand for. It fits all of them
//! again and again instead, until the trust region has stopped shrinking.

use std::collections::{BTreeSet, HashSet};

use super::Planner;
use crate::algorithm::auto::modelled::fit::Fit;
use crate::algorithm::auto::modelled::opening::Opening;
use crate::algorithm::auto::modelled::plan::{Plan, Task};
use crate::algorithm::auto::modelled::site::Site;
use crate::algorithm::auto::modelled::tradeoff::Tradeoff;
use crate::surrogate::Frame;

/// The fits after the first. The noise is only known from the second on.
const FEWEST_FITS: u64 = 2;
const MOST_FITS: u64 = 24;
/// A trust region is still shrinking if a side keeps less than this share of its width.
const SHRINKING: f64 = 0.7;
/// So many rows about each leader are looked at for the best.
const NEAREST_ROWS: usize = 32;

impl<'a> Planner<'a> {
    /// `start` is feasible, and one of the `rows` has values.
    pub fn settled(task: Task<'a>, plan: Plan, start: &[f64], rows: &[Site]) -> Self {
        let mut planner = Self::new(task, plan, Opening::without_design(start, rows, plan.key));
        planner.catch_up(rows, rows.len(), Frame::whole(task.space));
        for count in 1..=MOST_FITS {
            let plan = Plan { key: plan.key.child(count), ..plan };
            let before = planner.widths();
            planner.fit = planner.fit.map(|fit| fit.again(task, plan, rows));
            planner.composite.fit_again(plan, rows);
            planner.tradeoff.iter_mut().for_each(|own| own.fit_again(task, plan, rows));
            let mut widths = before.into_iter().zip(planner.widths());
            if count >= FEWEST_FITS && widths.all(|(old, new)| new > SHRINKING * old) {
                break;
            }
        }
        planner.fit.iter_mut().for_each(|fit| fit.find_rival(task, plan, rows));
        planner
    }

    /// Of the trust region, if there is one.
    fn widths(&self) -> Vec<f64> {
        let frame = self.fit.as_ref().map(|fit| &fit.models.frame).or(self.composite.frame());
        frame.iter().flat_map(|frame| &frame.spans).map(|span| span.width()).collect()
    }

    /// Makes the next candidates new ones.
    pub fn renew_candidates(&mut self) {
        self.plan.key = self.plan.key.child(0);
        self.round = None;
        self.composite.forget_candidates();
        self.tradeoff.iter_mut().for_each(|own| own.forget_candidates());
    }

    /// The point that the models like best, or with several objectives those of the front, which need
    /// not have been observed.
    pub fn leaders(&self) -> Vec<Vec<f64>> {
        let one = self.fit.as_ref().map(|fit| &fit.incumbent.x[..]).or(self.composite.leader());
        let several = self.tradeoff.iter().flat_map(|own| own.leaders().to_vec());
        one.map(<[f64]>::to_vec).into_iter().chain(several).collect()
    }

    /// The same among those `rows` that are solutions. It may be empty.
    pub fn best_rows(&self, rows: &[Site]) -> Vec<Vec<f64>> {
        let space = self.task.space;
        let models = self.fit.as_ref().map(|fit| &fit.models);
        let Some(models) = models.or(self.tradeoff.as_ref().map(Tradeoff::models)) else {
            let best = self.composite.incumbent().filter(|x| space.contains(x));
            return Vec::from_iter(best.map(<[f64]>::to_vec));
        };
        let mut rivals = models.held(rows);
        rivals.extend(self.merged_rows_near_leaders(rows, &models.sites));
        rivals.retain(|site| space.contains(&site.x));
        match (&self.fit, &self.tradeoff) {
            _ if rivals.is_empty() => Vec::new(),
            (Some(Fit { incumbent, .. }), _) => {
                vec![models.best_site(rivals, &incumbent.descent.multipliers, space).x.clone()]
            }
            (_, tradeoff) => {
                tradeoff.iter().flat_map(|own| own.front_among(&rivals, self.task)).collect()
            }
        }
    }

    /// Of many rows, a model has `held` only some apart, and the best may be among the others.
    fn merged_rows_near_leaders<'r>(&self, rows: &'r [Site], held: &[usize]) -> Vec<&'r Site> {
        let held: HashSet<&usize> = held.iter().collect();
        let mut near = BTreeSet::new();
        for leader in self.leaders() {
            let others = (0..rows.len()).filter(|at| rows[*at].has_values() && !held.contains(at));
            let mut others: Vec<(f64, usize)> =
                others.map(|at| (self.task.space.distance(&rows[at].x, &leader), at)).collect();
            others.sort_by(|a, b| a.0.total_cmp(&b.0));
            near.extend(others.iter().take(NEAREST_ROWS).map(|(_, at)| *at));
        }
        near.into_iter().map(|at| &rows[at]).collect()
    }
}
