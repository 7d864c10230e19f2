//! The temperature of annealing, which is set so that a falling share of uphill moves is accepted.

use crate::space::{Domain, Space};

/// A number counts as at most this many moves, since steps of about the same length do the same.
const MOVES_PER_NUMBER: f64 = 20.0;
/// In the end, this many uphill moves pass in a sweep of all moves, and at most this share of them.
const LAST_PASSES: f64 = 0.5;
const LAST_RATE: f64 = 0.01;
/// A larger share at the start would only be a random walk.
const FIRST_RATE: f64 = 0.3;
/// The temperature is set from enough rises for this many to pass, and at least so often in a run,
/// within these bounds on their number.
const PASSES_PER_SETTING: f64 = 8.0;
const FEWEST_SETTINGS: f64 = 30.0;
const RISES: [f64; 2] = [8.0, 1e5];
/// Only the smallest rises have a chance to pass.
const SMALLEST_RISES: usize = 100;
/// The logarithm of the temperature is sought from this far under that of the least rise to this far
/// over that of the largest, by so many bisections.
const BRACKET: [f64; 2] = [5.0, 2.0];
const BISECTIONS: usize = 20;

pub struct Cooling {
    pub temperature: f64,
    /// The observations that annealing may spend.
    allowance: u64,
    /// Roughly how many different moves there are.
    moves: f64,
    /// The rises in loss since the temperature was last set.
    rises: Vec<f64>,
}

impl Cooling {
    pub fn new(space: &Space, allowance: u64) -> Self {
        let moves_of = |domain: &Domain| match *domain {
            Domain::Permutation { size } => (size * size) as f64,
            Domain::Choice { ref values, .. } => values.len() as f64 - 1.0,
            _ => domain.size().map_or(MOVES_PER_NUMBER, |size| size.min(MOVES_PER_NUMBER)),
        };
        let moves: f64 = space.variables().iter().map(|variable| moves_of(&variable.domain)).sum();
        Self { temperature: 0.0, allowance, moves: moves.max(2.0), rises: Vec::new() }
    }

    /// How many times the allowance could try every move.
    pub fn sweeps(&self) -> f64 {
        self.allowance as f64 / self.moves
    }

    /// Every so often, sets the temperature at which the recent rises would pass at the aimed rate.
    pub fn cool(&mut self, rise: f64, progress: f64) {
        self.rises.extend((rise > 0.0 && rise.is_finite()).then_some(rise));
        let last = (LAST_PASSES / self.moves).min(LAST_RATE);
        // A tight budget has no time for melting.
        let first = (last * self.sweeps()).clamp(last, FIRST_RATE);
        let rate = first * libm::pow(last / first, progress);
        let count = self.rises.len() as f64;
        let wanted = (PASSES_PER_SETTING / rate).min(self.allowance as f64 / FEWEST_SETTINGS);
        if count < wanted.clamp(RISES[0], RISES[1]) {
            return;
        }
        self.rises.sort_by(f64::total_cmp);
        self.rises.truncate(SMALLEST_RISES);
        let mut low = libm::log(self.rises[0]) - BRACKET[0];
        let mut high = libm::log(self.rises[self.rises.len() - 1]) + BRACKET[1];
        for _ in 0..BISECTIONS {
            let middle = f64::midpoint(low, high);
            let temperature = libm::exp(middle);
            let passed: f64 = self.rises.iter().map(|rise| libm::exp(-rise / temperature)).sum();
            *(if passed < rate * count { &mut low } else { &mut high }) = middle;
        }
        self.temperature = libm::exp(low);
        self.rises.clear();
    }
}
