//! The *window*: the sites in and around the trust region, which the models are fitted to.

use super::site::{Response, Site};
use crate::space::Space;
use crate::surrogate::{Datum, Frame, Memo, Point};

/// The most data in a model, whose work grows with the cube of that. Others join their neighbours.
const MOST_DATA: usize = 400;
/// Sites count up to the first distance from the trust region's centre, in half widths, and if they
/// are too few up to the second.
const REACH_HALF_WIDTHS: [f64; 2] = [1.5, 6.0];
/// Fewer degrees of freedom do not show the noise.
const FEWEST_DEVIATIONS: u64 = 10;

/// What the fits so far have made of each response of each site.
#[derive(Clone, Default)]
pub struct Memos {
    /// Of one site: each mean, and last success.
    width: usize,
    all: Vec<Memo>,
}

impl Memos {
    pub fn grow(&mut self, sites: usize, responses: usize) {
        self.width = responses + 1;
        self.all.resize(sites * self.width, Memo::default());
    }

    fn place(&self, site: usize, response: Response) -> usize {
        site * self.width + if let Response::Mean(at) = response { at } else { self.width - 1 }
    }

    pub fn get(&self, site: usize, response: Response) -> Memo {
        self.all[self.place(site, response)]
    }

    pub fn at(&mut self, site: usize, response: Response) -> &mut Memo {
        let place = self.place(site, response);
        &mut self.all[place]
    }
}

/// Sites that make one datum.
struct Cluster {
    sites: Vec<usize>,
    point: Point,
    size: f64,
}

pub struct Window<'a> {
    pub all: &'a [Site],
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

impl<'a> Window<'a> {
    /// It reaches as far as it must to hold the `fewest` sites with values.
    pub fn around(frame: &Frame, sites: &'a [Site], fewest: usize, space: &Space) -> Self {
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
        let [usual, most] = REACH_HALF_WIDTHS;
        let needed = distances[fewest.min(distances.len() - 1)];
        let reach = needed.clamp(usual, most).max(distances[0]);
        clusters.retain(|cluster| remoteness(cluster) <= reach);
        let mut window = Self { all: sites, clusters };
        window.condense();
        window
    }

    /// Keeps the largest and latest samples apart, and adds each other one to the nearest of those.
    /// Coordinates and terms are averaged, which loses nothing of a polynomial.
    fn condense(&mut self) {
        let sites = self.all;
        if self.clusters.len() <= MOST_DATA {
            return;
        }
        let site = |cluster: &Cluster| &sites[cluster.sites[0]];
        // The last sample is at the best point, which can only be the answer if it stays apart.
        let rank = |c: &Cluster| (c.sites[0] + 1 == sites.len(), site(c).size, c.sites[0]);
        self.clusters.sort_by_key(|cluster| std::cmp::Reverse(rank(cluster)));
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

    /// For the loss and each slack, the standard deviation within the samples nearest to `point`.
    /// Unlike a model's noise, it holds nothing of what the model fails to follow. None if they are
    /// single observations.
    pub fn scatters_near(&self, point: &Point) -> Option<Vec<f64>> {
        let mut clusters: Vec<(f64, &Site)> = self
            .clusters
            .iter()
            .map(|cluster| (squared_distance(&cluster.point, point), &self.all[cluster.sites[0]]))
            .filter(|(_, site)| site.size > 1 && site.has_values())
            .collect();
        clusters.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        clusters.truncate(self.clusters.len().div_ceil(4));
        let freedom: u64 = clusters.iter().map(|(_, site)| site.size - 1).sum();
        let scatter = |at: usize| {
            let roots = clusters.iter().map(|(_, site)| site.responses[at].root);
            roots.fold(0.0, libm::hypot) / (freedom as f64).sqrt()
        };
        (freedom >= FEWEST_DEVIATIONS)
            .then(|| (0..clusters[0].1.responses.len()).map(scatter).collect())
    }

    pub fn has_failures(&self) -> bool {
        self.clusters.iter().any(|cluster| !self.all[cluster.sites[0]].has_values())
    }

    /// The data of one response.
    pub fn data(&self, response: Response, memos: &Memos) -> TrainingSet {
        let sites = self.all;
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
                memo: memos.get(first, response),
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
    use crate::stats::Moments;

    #[test]
    fn condensing_keeps_every_observation_and_their_sum() {
        let space = Space::new(vec![Variable::real("x", 0.0, 1000.0)]).unwrap();
        let site = |x: f64| Site {
            responses: vec![Moments::of(&[x, x + 2.0])],
            ..Site::new(vec![x], 2, None)
        };
        let sites: Vec<Site> = (0..1000).map(f64::from).map(site).collect();
        let mut memos = Memos::default();
        memos.grow(sites.len(), 0);
        let window = Window::around(&Frame::whole(&space), &sites, 10, &space);
        let data = window.data(Response::Mean(0), &memos).data;
        assert_eq!(data.len(), MOST_DATA);
        assert_eq!(data.iter().map(|datum| datum.size).sum::<f64>(), 2000.0);
        // The values lie on a line, and so must every average.
        for Datum { point, value, .. } in &data {
            assert!((value - (501.0 + 500.0 * point.coordinates[0])).abs() < 1e-9);
        }
    }

    #[test]
    fn the_last_sample_stays_apart_however_small_it_is() {
        let space = Space::new(vec![Variable::real("x", 0.0, 1000.0)]).unwrap();
        let site = |at: u32| Site {
            responses: vec![Moments::single(0.0)],
            ..Site::new(vec![at.into()], if at == 999 { 1 } else { 2 }, None)
        };
        let sites: Vec<Site> = (0..1000).map(site).collect();
        let window = Window::around(&Frame::whole(&space), &sites, 10, &space);
        assert!(window.clusters.iter().any(|cluster| cluster.sites[0] == 999));
    }
}
