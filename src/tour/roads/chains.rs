//! The paths that fixed edges form, each of which a tour takes in one piece.

use std::collections::HashSet;

use super::Roads;
use crate::diagnostics::{Error, Result};
use crate::random::{Rng, below};
use crate::tour::{Link, Route, city};

/// Without those that are listed again.
pub fn distinct(mut fixed: Vec<Link>, route: Route, size: usize) -> Vec<Link> {
    let mut seen = HashSet::new();
    fixed.retain(|&edge| seen.insert(route.number(edge, size)));
    fixed
}

/// Every city is in one chain. `onward` holds, for each, those that a fixed edge leads to.
pub fn of(onward: &[Vec<u32>], route: Route) -> Result<Vec<Vec<u32>>> {
    let refuse = |fault: String| {
        Error::input(format!("no tour has all the fixed edges: {fault}")).help("remove one of them")
    };
    let size = onward.len();
    let mut entries = vec![0; size];
    onward.iter().flatten().for_each(|&city| entries[city as usize] += 1);
    let most = 1 + usize::from(route.symmetric);
    if let Some(city) = (0..size).find(|&city| onward[city].len().max(entries[city]) > most) {
        return Err(refuse(format!("too many of them meet at city {}", city + 1)));
    }
    let mut is_taken = vec![false; size];
    let mut chains = Vec::new();
    // A chain begins at an end. What is left after those lies on circles.
    for first in (0..size).filter(|&city| entries[city] < most).chain(0..size) {
        let mut chain = Vec::new();
        let mut next = Some(first).filter(|&city| !is_taken[city]);
        while let Some(city) = next {
            is_taken[city] = true;
            chain.push(city as u32);
            next = onward[city].iter().map(|&other| other as usize).find(|&other| !is_taken[other]);
        }
        if chain.is_empty() {
            continue;
        }
        if entries[first] == most && !(route.closed && chain.len() == size) {
            return Err(refuse(format!("they close a circle through city {}", first + 1)));
        }
        chains.push(chain);
    }
    Ok(chains)
}

impl Roads {
    /// A uniform tour among those with every fixed edge.
    pub(super) fn shuffle_chains(&self, rng: &mut Rng, out: &mut [f64]) {
        let mut order: Vec<&[u32]> = self.chains.iter().map(Vec::as_slice).collect();
        for at in 1..order.len() {
            order.swap(at, below(rng, at as u64 + 1) as usize);
        }
        let mut filled = 0;
        for chain in order {
            let places = &mut out[filled..filled + chain.len()];
            places.iter_mut().zip(chain).for_each(|(place, &city)| *place = f64::from(city + 1));
            if chain.len() > 1 && self.route.symmetric && below(rng, 2) == 0 {
                places.reverse();
            }
            filled += chain.len();
        }
        if self.route.closed {
            out.rotate_left(below(rng, self.size as u64) as usize);
        }
    }

    /// The cities in the order of `tour`, but each chain in one piece, where it first meets an end
    /// of it.
    pub(super) fn with_whole_chains(&self, tour: &[f64]) -> Vec<f64> {
        let mut chain_at = vec![None; self.size];
        for chain in &self.chains {
            chain_at[chain[0] as usize] = Some(chain);
            chain_at[chain[chain.len() - 1] as usize] = Some(chain);
        }
        let mut whole = Vec::with_capacity(self.size);
        for met in tour.iter().map(|&number| city(number)) {
            let Some(chain) = chain_at[met] else { continue };
            chain_at[chain[0] as usize] = None;
            chain_at[chain[chain.len() - 1] as usize] = None;
            let first = whole.len();
            whole.extend(chain.iter().map(|&city| f64::from(city + 1)));
            if self.route.symmetric && chain[0] as usize != met {
                whole[first..].reverse();
            }
        }
        whole
    }
}
