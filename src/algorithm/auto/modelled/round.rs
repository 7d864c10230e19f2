//! The candidates for the next few samples, which are chosen from one fit of the models.

use super::acquisition::Acquisition;
use super::archive::Archive;
use super::candidates::CandidateSource;
use super::incumbent::Incumbent;
use super::models::SurrogateModels;
use crate::algorithm::auto::setting::Setting;
use crate::surrogate::{PlannedSample, Point};

/// A round has one sample, and at the widest spacing one more for so many sites. Among many, one changes
/// the fit little.
const SITES_PER_SAMPLE: f64 = 14.0;
/// Beside samples of this size a fit costs little, so rounds are shorter and each choice is fresher.
const LARGE_SAMPLE: f64 = 10.0;
const SITES_PER_LARGE_SAMPLE: f64 = 28.0;
/// Candidates also lie near the best one in this many sites, which may stand for other valleys.
const GOOD_ONE_IN: usize = 3;

pub struct Round {
    /// The incumbent is the first.
    points: Vec<Vec<f64>>,
    acquisition: Acquisition,
    /// Whether a sample at each would be new.
    is_open: Vec<bool>,
    /// Whether a second sample at a point would merely repeat the first.
    can_repeat: bool,
    samples_left: usize,
}

impl Round {
    /// Every sample of the round will be like `next`. The wider the `spacing` of fits, the longer the round.
    pub fn new(
        models: &SurrogateModels,
        archive: &Archive,
        incumbent: &Incumbent,
        next: PlannedSample,
        spacing: f64,
        setting: &mut Setting<'_>,
    ) -> Self {
        let frame = &models.frame;
        let space = setting.space;
        let ranking = models.ranking();
        let good = ranking.iter().take(ranking.len().div_ceil(GOOD_ONE_IN));
        let others: Vec<&[f64]> = good.map(|&at| &archive.sites[at].x[..]).collect();
        let mut points = vec![incumbent.x.clone()];
        points.extend(incumbent.rival.clone());
        let noise =
            models.loss.noise(&frame.point(space, &incumbent.x)).uncancelled / next.size.sqrt();
        let proposer = CandidateSource { frame, incumbent: &incumbent.x, noise };
        proposer.propose(&others, &incumbent.descent.distribution, &mut points, setting);
        let is_new = |x: &Vec<f64>| !archive.is_repeat(x, next.scenarios, setting);
        let mut is_open: Vec<bool> = points.iter().map(is_new).collect();
        let mut planned = vec![next; points.len()];
        let first_awaited = points.len();
        for site in &archive.awaited {
            points.push(site.x.clone());
            planned.push(PlannedSample { size: site.size as f64, scenarios: site.scenarios });
            is_open.push(false);
        }
        let encoded: Vec<Point> = points.iter().map(|x| frame.point(space, x)).collect();
        let mut acquisition = Acquisition::new(models, &encoded, &planned);
        (first_awaited..points.len()).for_each(|at| acquisition.expect(at));
        let sites_per_sample =
            if next.size < LARGE_SAMPLE { SITES_PER_SAMPLE } else { SITES_PER_LARGE_SAMPLE };
        Self {
            points,
            acquisition,
            is_open,
            can_repeat: !setting.noisy || next.scenarios.is_some(),
            samples_left: 1 + (spacing * models.sites.len() as f64 / sites_per_sample) as usize,
        }
    }

    pub fn is_over(&self) -> bool {
        self.samples_left == 0
    }

    /// The next point, which then counts as under way. None if every candidate has been sampled.
    pub fn pick(&mut self, prefers_incumbent: bool) -> Option<Vec<f64>> {
        let at = match prefers_incumbent && self.is_open[0] {
            true => 0,
            false => self.acquisition.best(|at| self.is_open[at])?,
        };
        self.acquisition.expect(at);
        self.is_open[at] = !self.can_repeat;
        self.samples_left -= 1;
        Some(self.points[at].clone())
    }
}
