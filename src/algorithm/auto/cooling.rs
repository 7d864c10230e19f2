//! The temperature of annealing, which is set so that a falling share of uphill moves is accepted.

use crate::space::{Domain, Space};
use crate::theory::bisect;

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
const FEWEST_RISES: f64 = 8.0;
const MOST_RISES: f64 = 1e5;
/// Only the smallest rises have a chance to pass.
const SMALLEST_RISES: usize = 100;
/// The logarithm of the temperature is sought from this far under that of the least rise to this far
/// over that of the largest, by so many bisections.
const BRACKET_BELOW: f64 = 5.0;
const BRACKET_ABOVE: f64 = 2.0;
const TEMPERATURE_BISECTIONS: usize = 20;
/// On a tour whose moves join near cities, the first rate is this with a thousand observations for
/// each city, and goes by their cube root. These did best on generated instances, scattered, clustered
/// and directed, of 40 to 10,000 cities.
const TOUR_FIRST_RATE: f64 = 0.15;
const TOUR_LAST_RATE: f64 = 0.0005;
/// Only about so many moves for each city look good enough to need a large sample.
const CLOSE_MOVES_PER_CITY: f64 = 4.0;
/// At such rates, setting the temperature would take much of the time. So on a tour it waits for
/// this share of the run, and takes this share to follow a change, which evens out its noise.
const TOUR_PAUSE: f64 = 0.002;
const TOUR_LAG: f64 = 0.01;

#[derive(Default)]
pub struct Cooling {
    pub temperature: f64,
    /// The observations that annealing may spend.
    allowance: u64,
    plan: CoolingPlan,
    /// The rises in loss since the temperature was last set, and the progress then.
    rises: Vec<f64>,
    set_at: f64,
    /// The count of rises that was wanted at some progress. No later moment wants fewer.
    wanted: f64,
    wanted_at: f64,
}

#[derive(Default)]
struct CoolingPlan {
    /// Roughly how many different moves there are.
    moves: f64,
    /// The shares of uphill moves that should pass at the start and at the end.
    first_rate: f64,
    last_rate: f64,
    is_for_tour: bool,
}

impl Cooling {
    pub fn new(space: &Space, allowance: u64) -> Self {
        let moves_of = |domain: &Domain| match *domain {
            Domain::Permutation { size } => (size * size) as f64,
            Domain::Choice { ref values, .. } => values.len() as f64 - 1.0,
            _ => domain.size().map_or(MOVES_PER_NUMBER, |size| size.min(MOVES_PER_NUMBER)),
        };
        let moves: f64 = space.variables().iter().map(|variable| moves_of(&variable.domain)).sum();
        let moves = moves.max(2.0);
        let last_rate = (LAST_PASSES / moves).min(LAST_RATE);
        // A tight budget has no time for a hot start.
        let sweeps = allowance as f64 / moves;
        let first_rate = (last_rate * sweeps).clamp(last_rate, FIRST_RATE);
        let plan = CoolingPlan { moves, first_rate, last_rate, is_for_tour: false };
        Self { allowance, plan, ..Self::default() }
    }

    /// For a tour of `size` cities, whose moves join near ones.
    pub fn for_tour(size: usize, allowance: u64) -> Self {
        let thousands = allowance as f64 / size as f64 / 1000.0;
        let plan = CoolingPlan {
            moves: CLOSE_MOVES_PER_CITY * size as f64,
            first_rate: (TOUR_FIRST_RATE * libm::cbrt(thousands)).clamp(TOUR_LAST_RATE, FIRST_RATE),
            last_rate: TOUR_LAST_RATE,
            is_for_tour: true,
        };
        Self { allowance, plan, ..Self::default() }
    }

    /// How many times the allowance could try every move.
    pub fn sweeps(&self) -> f64 {
        self.allowance as f64 / self.plan.moves
    }

    /// Every so often, sets the temperature at which the recent rises would pass at the aimed rate.
    pub fn cool(&mut self, rise: f64, progress: f64) {
        let is_gradual = self.plan.is_for_tour && self.temperature > 0.0;
        if is_gradual && progress < self.set_at + TOUR_PAUSE {
            return;
        }
        self.rises.extend((rise > 0.0 && rise.is_finite()).then_some(rise));
        let count = self.rises.len() as f64;
        if count < self.wanted && progress >= self.wanted_at {
            return;
        }
        let CoolingPlan { first_rate, last_rate, .. } = self.plan;
        let rate = first_rate * libm::pow(last_rate / first_rate, progress);
        let wanted = (PASSES_PER_SETTING / rate).min(self.allowance as f64 / FEWEST_SETTINGS);
        self.wanted = wanted.clamp(FEWEST_RISES, MOST_RISES);
        self.wanted_at = progress;
        if count < self.wanted {
            return;
        }
        let mut logarithm = log_temperature(&mut self.rises, rate * count);
        if is_gradual {
            let weight = ((progress - self.set_at) / TOUR_LAG).min(1.0);
            logarithm = weight * logarithm + (1.0 - weight) * libm::log(self.temperature);
        }
        self.temperature = libm::exp(logarithm);
        self.set_at = progress;
        self.rises.clear();
    }
}

/// The logarithm of the temperature at which so many `passes` are expected of `rises`.
fn log_temperature(rises: &mut Vec<f64>, passes: f64) -> f64 {
    if rises.len() > SMALLEST_RISES {
        rises.select_nth_unstable_by(SMALLEST_RISES, f64::total_cmp);
        rises.truncate(SMALLEST_RISES);
    }
    rises.sort_by(f64::total_cmp);
    let low = libm::log(rises[0]) - BRACKET_BELOW;
    let high = libm::log(rises[rises.len() - 1]) + BRACKET_ABOVE;
    bisect(low, high, TEMPERATURE_BISECTIONS, |logarithm| {
        let temperature = libm::exp(logarithm);
        let passed: f64 = rises.iter().map(|rise| libm::exp(-rise / temperature)).sum();
        passed < passes
    })
}
