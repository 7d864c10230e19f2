//! Every sample that a model-based search has taken, and which of them its models are fitted to.
//!
//! A *site* is one sample at one point. The *window* is the sites in and around the trust region.

use std::collections::VecDeque;

use crate::algorithm::Known;
use crate::algorithm::auto::setting::Setting;
use crate::sampler::Sampler;
use crate::space::Space;
use crate::stats::Moments;
use crate::surrogate::{Datum, Frame, Memo, Point};

/// The most data in a model, whose work grows with the cube of that. Others join their neighbours.
const MOST_DATA: usize = 400;
/// Samples count up to this far from the trust region's centre, in half widths.
const REACH_HALF_WIDTHS: f64 = 1.5;

/// A sample at one point.
pub struct Site {
    pub x: Vec<f64>,
    pub size: u64,
    pub scenarios: Option<u64>,
    /// The mean loss, and then each constraint's mean slack. Empty if no call gave a value.
    pub means: Vec<f64>,
    /// The root of the sum of squared deviations of its losses.
    pub scatter: f64,
    /// For each mean, and last for success.
    pub memos: Vec<Memo>,
}

/// What a model describes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Response {
    /// A place among a site's means.
    Mean(usize),
    /// 1 where the simulator gave a value, and else 0.
    Success,
}

impl Site {
    pub fn new(x: Vec<f64>, size: u64, scenarios: Option<u64>, setting: &Setting<'_>) -> Self {
        let memos = vec![Memo::default(); setting.constraints.len() + 2];
        Self { x, size, scenarios, means: Vec::new(), scatter: 0.0, memos }
    }

    /// From an earlier search.
    pub fn recalled(known: &Known, setting: &Setting<'_>, sampler: &mut Sampler<'_>) -> Self {
        let scenarios = setting.noisy.then_some(known.scenarios);
        let mut site = Self::new(known.x.clone(), known.losses.count, scenarios, setting);
        site.fill(sampler.on_scale(known.losses), &known.slacks);
        site
    }

    /// A site on a line, with these losses.
    #[cfg(test)]
    pub fn of(x: f64, losses: &[f64]) -> Self {
        let Moments { count, mean, root } = Moments::of(losses);
        let memos = vec![Memo::default(); 2];
        Self { x: vec![x], size: count, scenarios: None, means: vec![mean], scatter: root, memos }
    }

    pub fn fill(&mut self, losses: Moments, slacks: &[Moments]) {
        self.size = losses.count;
        self.scatter = losses.root;
        self.means =
            [losses.mean].into_iter().chain(slacks.iter().map(|slack| slack.mean)).collect();
    }

    pub fn losses(&self) -> Option<Moments> {
        Some(Moments { count: self.size, mean: *self.means.first()?, root: self.scatter })
    }

    /// The standard deviation of its losses, if it has several.
    pub fn sd(&self) -> Option<f64> {
        (self.size > 1 && self.has_values()).then(|| self.scatter / ((self.size - 1) as f64).sqrt())
    }

    /// The standard error of its mean loss, as far as it shows one.
    pub fn error(&self) -> f64 {
        self.sd().map_or(0.0, |sd| sd / (self.size as f64).sqrt())
    }

    pub fn has_values(&self) -> bool {
        !self.means.is_empty()
    }

    fn value(&self, response: Response) -> Option<f64> {
        match response {
            Response::Mean(at) => self.means.get(at).copied(),
            Response::Success => Some(f64::from(self.has_values())),
        }
    }

    pub fn memo(&mut self, response: Response) -> &mut Memo {
        let last = self.memos.len() - 1;
        &mut self.memos[if let Response::Mean(at) = response { at } else { last }]
    }
}

pub struct Archive {
    pub sites: Vec<Site>,
    /// The samples under way, which have no means yet.
    pub awaited: VecDeque<Site>,
}

impl Archive {
    pub fn has_values(&self) -> bool {
        self.sites.iter().any(Site::has_values)
    }

    /// Whether a sample at `x` on these scenarios would repeat one that is known, or under way.
    pub fn is_repeat(&self, x: &[f64], scenarios: Option<u64>, setting: &Setting<'_>) -> bool {
        let can_repeat = !setting.noisy || scenarios.is_some();
        let mut all = self.sites.iter().chain(&self.awaited);
        can_repeat && all.any(|site| site.scenarios == scenarios && site.x == x)
    }
}

/// Sites that make one datum.
struct Cluster {
    sites: Vec<usize>,
    point: Point,
    size: f64,
}

/// The sites in and around a trust region.
pub struct Window {
    clusters: Vec<Cluster>,
}

/// What one model is fitted to.
pub struct TrainingSet {
    pub data: Vec<Datum>,
    /// For each datum, the site that holds its memo.
    pub owners: Vec<usize>,
}

fn squared_distance(a: &Point, b: &Point) -> f64 {
    a.coordinates.iter().zip(&b.coordinates).map(|(a, b)| (a - b) * (a - b)).sum()
}

impl Window {
    /// It reaches as far as it must to hold the `fewest` sites with values.
    pub fn around(frame: &Frame, sites: &[Site], fewest: usize, space: &Space) -> Self {
        let cluster = |(at, site): (usize, &Site)| Cluster {
            sites: vec![at],
            point: frame.point(space, &site.x),
            size: site.size as f64,
        };
        let mut clusters: Vec<Cluster> = sites.iter().enumerate().map(cluster).collect();
        let remoteness = |cluster: &Cluster| {
            cluster.point.coordinates.iter().fold(0.0, |most, u| u.abs().max(most))
        };
        let valued = clusters.iter().filter(|cluster| sites[cluster.sites[0]].has_values());
        let mut distances: Vec<f64> = valued.map(remoteness).collect();
        distances.sort_by(f64::total_cmp);
        let needed = distances.get(fewest).or(distances.last());
        let reach = needed.map_or(REACH_HALF_WIDTHS, |needed| needed.max(REACH_HALF_WIDTHS));
        clusters.retain(|cluster| remoteness(cluster) <= reach);
        let mut window = Self { clusters };
        window.condense(sites);
        window
    }

    /// Keeps the largest and latest samples apart, and adds each other one to the nearest of those.
    /// Coordinates and terms are averaged, which loses nothing of a polynomial.
    fn condense(&mut self, sites: &[Site]) {
        if self.clusters.len() <= MOST_DATA {
            return;
        }
        let site = |cluster: &Cluster| &sites[cluster.sites[0]];
        self.clusters.sort_by_key(|c| std::cmp::Reverse((site(c).size, c.sites[0])));
        for other in self.clusters.split_off(MOST_DATA) {
            let is_alike = |own: &&mut Cluster| site(own).has_values() == site(&other).has_values();
            let distance = |own: &Cluster| squared_distance(&own.point, &other.point);
            let hosts = self.clusters.iter_mut().filter(is_alike).map(|own| (distance(own), own));
            let Some((_, host)) = hosts.min_by(|(a, _), (b, _)| a.total_cmp(b)) else { continue };
            host.size += other.size;
            let own = host.point.coordinates.iter_mut().chain(&mut host.point.terms);
            for (own, added) in own.zip(other.point.coordinates.iter().chain(&other.point.terms)) {
                *own += (added - *own) * other.size / host.size;
            }
            host.sites.extend(other.sites);
        }
    }

    pub fn sites(&self) -> impl Iterator<Item = usize> {
        self.clusters.iter().flat_map(|cluster| cluster.sites.iter().copied())
    }

    pub fn has_failures(&self, sites: &[Site]) -> bool {
        self.clusters.iter().any(|cluster| !sites[cluster.sites[0]].has_values())
    }

    /// The data of one response.
    pub fn data(&self, response: Response, sites: &mut [Site]) -> TrainingSet {
        let datum = |cluster: &Cluster| {
            let first = cluster.sites[0];
            let share = |&at: &usize| {
                Some(sites[at].value(response)? * (sites[at].size as f64 / cluster.size))
            };
            let datum = Datum {
                point: cluster.point.clone(),
                value: cluster.sites.iter().map(share).sum::<Option<f64>>()?,
                size: if response == Response::Success { 1.0 } else { cluster.size },
                scenarios: sites[first].scenarios.filter(|_| cluster.sites.len() == 1),
                memo: *sites[first].memo(response),
            };
            Some((first, datum))
        };
        let (owners, data) = self.clusters.iter().filter_map(datum).unzip();
        TrainingSet { data, owners }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Variable;

    #[test]
    fn condensing_keeps_every_observation_and_their_sum() {
        let space = Space::new(vec![Variable::real("x", 0.0, 1000.0)]).unwrap();
        let mut sites: Vec<Site> =
            (0..1000).map(f64::from).map(|x| Site::of(x, &[x, x + 2.0])).collect();
        let window = Window::around(&Frame::whole(&space), &sites, 10, &space);
        let data = window.data(Response::Mean(0), &mut sites).data;
        assert_eq!(data.len(), MOST_DATA);
        assert_eq!(data.iter().map(|datum| datum.size).sum::<f64>(), 2000.0);
        // The values lie on a line, and so must every average.
        for Datum { point, value, .. } in &data {
            assert!((value - (501.0 + 500.0 * point.coordinates[0])).abs() < 1e-9);
        }
    }
}
