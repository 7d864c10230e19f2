//! The point that the models like best, and the best with another choice.

use super::archive::Site;
use super::candidates::change_choice;
use super::descent::Descent;
use super::models::SurrogateModels;
use crate::algorithm::auto::setting::Setting;
use crate::algorithm::auto::shortlist::between;
use crate::surrogate::Point;

/// The best sites that challenge the incumbent, lest it stay in a valley that is no longer the best.
const CHALLENGERS: usize = 6;
/// So do the points at these shares of the way from it to the descent's end. The descent goes by
/// the means alone, and may end where the models know little.
const WAYPOINTS: [f64; 4] = [1.0, 0.9, 0.6, 0.3];

pub struct Incumbent {
    pub x: Vec<f64>,
    /// `x`, or where the simulator may refuse that, the best point that gave a value.
    pub answer: Vec<f64>,
    /// The best point lately found with another choice.
    pub rival: Option<Vec<f64>>,
    pub descent: Descent,
}

impl Incumbent {
    pub fn new(start: &[f64], numbers: usize, setting: &Setting<'_>) -> Self {
        let descent = Descent::new(numbers, setting);
        Self { x: start.to_vec(), answer: start.to_vec(), rival: None, descent }
    }

    pub fn update(&mut self, models: &SurrogateModels, sites: &[Site], setting: &mut Setting<'_>) {
        let space = setting.space;
        let best_of = |points: &[&[f64]]| {
            let encoded: Vec<Point> = points.iter().map(|x| models.frame.point(space, x)).collect();
            let merits = models.merits(&encoded).into_iter().zip(points);
            merits.min_by(|(a, _), (b, _)| a.order(b)).map_or(Vec::new(), |(_, x)| x.to_vec())
        };
        // Under a constraint, the best sites by their means may all lack the margin that an answer
        // needs.
        let needs_all = setting.may_refuse && !models.constraints.is_empty();
        let best_sites =
            models.ranking().into_iter().take(if needs_all { usize::MAX } else { CHALLENGERS });
        let mut challengers: Vec<&[f64]> = best_sites.map(|at| &sites[at].x[..]).collect();
        if setting.may_refuse {
            self.answer = best_of(&challengers);
            challengers = vec![&self.answer];
        }
        challengers.insert(0, &self.x);
        challengers.extend(self.rival.as_deref());
        let from = best_of(&challengers);
        let end = self.descent.run(models, &from, setting);
        let waypoints = WAYPOINTS.map(|share| between(&from, &end, share, setting));
        let mut points: Vec<&[f64]> = vec![&from, &end];
        points.extend(waypoints.iter().map(Vec::as_slice));
        self.x = best_of(&points);
        if !setting.may_refuse {
            self.answer.clone_from(&self.x);
        }
    }

    /// The best numbers for another choice. Untuned, a choice may look far worse than it is.
    pub fn find_rival(
        &mut self,
        models: &SurrogateModels,
        sites: &[Site],
        setting: &mut Setting<'_>,
    ) -> Vec<f64> {
        let mut x = self.x.clone();
        change_choice(&models.frame, setting.space, &mut x, &mut setting.rng);
        setting.pull_in(&self.x, &mut x);
        let choices = &models.frame.owners[models.frame.numbers..];
        let has_same_choices = |other: &&Vec<f64>| choices.iter().all(|&at| other[at] == x[at]);
        let mut best_first = models.ranking().into_iter().map(|at| &sites[at].x);
        let start = best_first.find(has_same_choices).unwrap_or(&x);
        self.rival.insert(Descent::on_numbers(models, start, setting)).clone()
    }
}
