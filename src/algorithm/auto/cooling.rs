//! The temperature of annealing, which is set so that a falling share of uphill moves is accepted.

use crate::space::{Domain, Space};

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
            _ => domain.size().map_or(20.0, |size| size.min(20.0)),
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
        let last = (0.5 / self.moves).min(0.01);
        // A tight budget has no time for melting.
        let first = (last * self.sweeps()).clamp(last, 0.3);
        let rate = first * libm::pow(last / first, progress);
        let count = self.rises.len() as f64;
        if count < (8.0 / rate).min(self.allowance as f64 / 30.0).clamp(8.0, 1e5) {
            return;
        }
        self.rises.sort_by(f64::total_cmp);
        self.rises.truncate(100);
        let (mut low, mut high) =
            (libm::log(self.rises[0]) - 5.0, libm::log(self.rises[self.rises.len() - 1]) + 2.0);
        for _ in 0..20 {
            let middle = f64::midpoint(low, high);
            let temperature = libm::exp(middle);
            let passed: f64 = self.rises.iter().map(|rise| libm::exp(-rise / temperature)).sum();
            *(if passed < rate * count { &mut low } else { &mut high }) = middle;
        }
        self.temperature = libm::exp(low);
        self.rises.clear();
    }
}
