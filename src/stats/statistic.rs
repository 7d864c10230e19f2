//! The statistics that a goal is made of. Each gives an estimate, and each run's influence on it.
//!
//! To first order an estimate errs by the mean of its runs' influences (Hampel, 1974). So they give
//! its standard error, and its covariance with any other statistic of the same scenarios.

use super::{Interval, Level, Moments, Skewness};

/// A `cvar` has an interval once so many runs lie in its tail, and there are so many in all.
const FEWEST_IN_TAIL: f64 = 5.0;
const FEWEST_RUNS: u64 = 30;
/// An `sd` has one from `FEWEST_RUNS`, and so many for each unit of their squared skewness. With a long
/// tail, most of the variance comes from runs that a smaller sample misses.
const RUNS_PER_SQUARE: f64 = 50.0;
/// A search takes so many runs at a time, and so many from a tail. With fewer, an estimate is biased.
const BATCH_FOR_SD: u64 = 6;
const BATCH_IN_TAIL: f64 = 3.0;
/// A share of a count that is this near a whole number is one: 0.95 times 100 is 95.
const WHOLE: f64 = 1e-7;

/// The numbers are the share p of runs at or under the quantile, between 0 and 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    Mean,
    Sd,
    Quantile(f64),
    Cvar(f64),
}

/// A statistic of one sample.
pub struct Summary {
    pub estimate: f64,
    /// By about how much estimates from samples of this size are too high.
    pub bias: f64,
    /// Of each run. They add up to 0.
    pub influences: Vec<f64>,
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// The place, from 0, of the least of `count` sorted values that a share `p` of them do not exceed.
fn place_of(p: f64, count: usize) -> usize {
    ((p * count as f64 - WHOLE).ceil() as usize).clamp(1, count) - 1
}

/// Between the two values on either side of a `rank`, which counts from 1.
fn interpolated(sorted: &[f64], rank: f64) -> f64 {
    let place = (rank - 1.0).clamp(0.0, (sorted.len() - 1) as f64);
    let [below, above] = [place.floor(), place.ceil()].map(|at| sorted[at as usize]);
    below + place.fract() * (above - below)
}

fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let mean = super::mean(&values);
    values.iter_mut().for_each(|value| *value -= mean);
    values
}

/// The most successes in `trials` for which so few, or fewer, have at most the `chance`. None if even
/// no success is more likely than that.
fn most_unlikely_successes(trials: usize, p: f64, chance: f64) -> Option<usize> {
    let n = trials as f64;
    // Counts that lie further under the mean have no chance to speak of.
    let first = (n * p - 12.0 * (n * p * (1.0 - p)).sqrt() - 30.0).max(0.0) as usize;
    let mut sum = 0.0;
    let is_unlikely = |&count: &usize| {
        let k = count as f64;
        let ways = libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
        sum += libm::exp(ways + k * libm::log(p) + (n - k) * libm::log1p(-p));
        sum <= chance
    };
    (first..trials).take_while(is_unlikely).last()
}

impl Statistic {
    /// The share of runs that tell of it, if those are only the ones in a tail.
    pub fn tail(self) -> Option<f64> {
        match self {
            Self::Mean | Self::Sd => None,
            Self::Quantile(p) => Some(p.min(1.0 - p)),
            Self::Cvar(p) => Some(1.0 - p),
        }
    }

    /// The smallest sample that can have a 95% interval.
    pub fn fewest_runs(self) -> u64 {
        match self {
            Self::Mean => 2,
            Self::Sd => FEWEST_RUNS,
            // So many runs are unlikely to lie all on one side of it.
            Self::Quantile(p) => {
                (libm::log(Level::USUAL.tail) / libm::log1p(-p.min(1.0 - p))).ceil() as u64
            }
            Self::Cvar(p) => ((FEWEST_IN_TAIL / (1.0 - p) - WHOLE).ceil() as u64).max(FEWEST_RUNS),
        }
    }

    /// The smallest sample whose estimate, less its bias, will do for a search.
    pub fn batch_length(self) -> u64 {
        match (self, self.tail()) {
            (_, Some(tail)) => (BATCH_IN_TAIL / tail - WHOLE).ceil() as u64,
            (Self::Sd, _) => BATCH_FOR_SD,
            _ => 1,
        }
    }

    /// Of at least one value.
    pub fn of(self, values: &[f64]) -> Summary {
        match self {
            Self::Mean => {
                let estimate = super::mean(values);
                let influences = values.iter().map(|value| value - estimate).collect();
                Summary { estimate, bias: 0.0, influences }
            }
            Self::Sd => sd_of(values),
            Self::Quantile(p) => quantile_of(values, p),
            Self::Cvar(p) => cvar_of(values, p),
        }
    }

    /// None if the `values`, whose `summary` it is, are too few for one.
    pub fn interval(self, values: &[f64], summary: &Summary, level: Level) -> Option<Interval> {
        if (values.len() as u64) < self.fewest_runs() {
            return None;
        }
        match self {
            Self::Mean => summary.plain_interval(level),
            Self::Cvar(p) => cvar_interval(values, p, summary, level),
            Self::Sd => sd_interval(values, summary.estimate, level),
            // Between two order statistics, which holds for any distribution.
            Self::Quantile(p) => {
                let sorted = sorted(values);
                let count = sorted.len();
                let low = most_unlikely_successes(count, p, level.tail)?;
                let high = count - 1 - most_unlikely_successes(count, 1.0 - p, level.tail)?;
                Some(Interval::new(sorted[low], sorted[high]))
            }
        }
    }
}

impl Summary {
    /// As for a mean of the influences.
    pub fn plain_interval(&self, level: Level) -> Option<Interval> {
        let moments = Moments::of(&self.influences);
        let skewness = Skewness::of(&self.influences, &moments);
        skewness.interval(&Moments { mean: self.estimate, ..moments }, level)
    }
}

fn sd_of(values: &[f64]) -> Summary {
    let moments = Moments::of(values);
    let Some(sd) = moments.sd().filter(|&sd| sd > 0.0) else {
        return Summary { estimate: 0.0, bias: 0.0, influences: vec![0.0; values.len()] };
    };
    let half_square = |value: &f64| (value - moments.mean) / sd * (value - moments.mean) / 2.0;
    let influences = centred(values.iter().map(half_square).collect());
    // The root of an unbiased variance falls short by about half its squared relative error.
    let error = Moments::of(&influences).se().unwrap_or(0.0);
    Summary { estimate: sd, bias: -error / sd * error / 2.0, influences }
}

/// That of the variance, as a mean of squares. Their spread is as poorly known as that of a few normal
/// values, so the level is raised to match (Satterthwaite, 1946).
fn sd_interval(values: &[f64], sd: f64, level: Level) -> Option<Interval> {
    let n = values.len() as f64;
    let moments = Moments::of(values);
    let Skewness(skewness) = Skewness::of(values, &moments);
    if sd == 0.0 {
        return Some(Interval::at(0.0));
    } else if n < RUNS_PER_SQUARE * skewness * skewness {
        return None;
    }
    let square = |value: f64| value * value;
    let squares: Vec<f64> =
        values.iter().map(|value| square((value - moments.mean) / sd)).collect();
    let of_squares = Moments::of(&squares);
    let spread = of_squares.sd()?;
    let fourths = squares.iter().map(|value| square(square((value - of_squares.mean) / spread)));
    let freedom = (2.0 * n / (fourths.sum::<f64>() / n - 1.0).max(0.0)).min(n - 1.0).max(1.0);
    let stretch = level.t(freedom as u64) / level.t(values.len() as u64 - 1);
    let stretched = Moments { mean: 1.0, root: stretch * of_squares.root, ..of_squares };
    let variances = Skewness::of(&squares, &of_squares).interval(&stretched, level)?;
    Some(variances.map(|variance| sd * variance.max(0.0).sqrt()))
}

fn quantile_of(values: &[f64], p: f64) -> Summary {
    let n = values.len() as f64;
    let sorted = sorted(values);
    let estimate = sorted[place_of(p, values.len())];
    // The rank at which a normal sample meets its quantile on average (Blom, 1958).
    let rank = (n + 0.25) * p + 0.375;
    // The slope of the quantile in p, across the ranks of its interval (Siddiqui, 1960).
    let reach = Level::USUAL.z() * (n * p * (1.0 - p)).sqrt();
    let [low, high] = [rank - reach, rank + reach].map(|rank| rank.clamp(1.0, n));
    let rise = interpolated(&sorted, high) - interpolated(&sorted, low);
    let slope = if high > low { rise * n / (high - low) } else { 0.0 };
    let influence = |&value: &f64| if value > estimate { slope } else { 0.0 };
    Summary {
        estimate,
        bias: estimate - interpolated(&sorted, rank),
        influences: centred(values.iter().map(influence).collect()),
    }
}

/// That of the mean excess over the quantile. The true quantile may be lower, by a whole step if the values
/// are counts, so it reaches as far down as that over the low end of the quantile's interval.
fn cvar_interval(values: &[f64], p: f64, summary: &Summary, level: Level) -> Option<Interval> {
    let own = summary.plain_interval(level)?;
    let lowest = sorted(values)[most_unlikely_successes(values.len(), p, level.tail).unwrap_or(0)];
    let over_it: Vec<f64> =
        values.iter().map(|value| lowest + (value - lowest).max(0.0) / (1.0 - p)).collect();
    let other = Statistic::Mean.of(&over_it).plain_interval(level)?;
    Some(Interval::new(own.low.min(other.low), own.high))
}

/// The quantile, and the mean excess over it divided by the tail's share (Rockafellar and Uryasev, 2002).
/// That is the mean of the highest runs, of which the last counts in part.
fn cvar_of(values: &[f64], p: f64) -> Summary {
    let sorted = sorted(values);
    let quantile = sorted[place_of(p, values.len())];
    let excesses: Vec<f64> =
        values.iter().map(|value| (value - quantile).max(0.0) / (1.0 - p)).collect();
    // A sample's own quantile is the threshold that makes this least, which flatters it by half the
    // gap between two values there.
    let rank = p * values.len() as f64;
    let gap = interpolated(&sorted, rank + 1.0) - interpolated(&sorted, rank);
    Summary {
        estimate: quantile + super::mean(&excesses),
        bias: -p * gap / 2.0,
        influences: centred(excesses),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, unit};
    use crate::testing::plausible;

    /// Each statistic, and its value for exponential runs with a mean of 1.
    fn known() -> [(Statistic, f64); 4] {
        let quantile = libm::log(10.0);
        [
            (Statistic::Mean, 1.0),
            (Statistic::Sd, 1.0),
            (Statistic::Quantile(0.9), quantile),
            (Statistic::Cvar(0.9), quantile + 1.0),
        ]
    }

    fn exponentials(rng: &mut Rng, count: usize) -> Vec<f64> {
        (0..count).map(|_| -libm::log(unit(rng))).collect()
    }

    #[test]
    fn each_is_what_its_definition_gives() {
        let values: Vec<f64> = (1..=100).rev().map(f64::from).collect();
        let of = |statistic: Statistic, count: usize| statistic.of(&values[100 - count..]).estimate;
        assert_eq!(of(Statistic::Quantile(0.95), 100), 95.0);
        assert_eq!(of(Statistic::Quantile(0.95), 10), 10.0);
        assert!((of(Statistic::Cvar(0.95), 100) - 98.0).abs() < 1e-12);
        assert!((of(Statistic::Cvar(0.85), 10) - (10.0 + 0.5 * 9.0) / 1.5).abs() < 1e-12);
        assert_eq!(of(Statistic::Sd, 3), 1.0);
    }

    #[test]
    fn a_quantile_lies_between_the_tabled_order_statistics() {
        let values: Vec<f64> = (1..=100).map(f64::from).collect();
        let interval = |p: f64, count: usize| {
            let statistic = Statistic::Quantile(p);
            statistic.interval(&values[..count], &statistic.of(&values[..count]), Level::USUAL)
        };
        assert_eq!(interval(0.5, 100), Some(Interval::new(40.0, 61.0)));
        assert_eq!(Statistic::Quantile(0.9).fewest_runs(), 36);
        assert_eq!(interval(0.9, 36).map(|ends| ends.high), Some(36.0));
        assert_eq!(interval(0.9, 35), None);
    }

    #[test]
    fn influences_give_the_spread_of_the_estimates() {
        let mut rng = Rng::new(1);
        for (statistic, _) in known() {
            let summaries: Vec<Summary> =
                (0..1000).map(|_| statistic.of(&exponentials(&mut rng, 2000))).collect();
            let estimates: Vec<f64> = summaries.iter().map(|each| each.estimate).collect();
            let error = |each: &Summary| Moments::of(&each.influences).se().unwrap();
            let stated = crate::stats::mean(&summaries.iter().map(error).collect::<Vec<_>>());
            let ratio = stated / Moments::of(&estimates).sd().unwrap();
            assert!((ratio - 1.0).abs() < 4.0 / f64::sqrt(2000.0), "{statistic:?}: {ratio}");
        }
    }

    #[test]
    fn intervals_cover_the_known_values_and_halved_ones_do_not() {
        const TRIALS: usize = 2000;
        let mut rng = Rng::new(2);
        for (statistic, truth) in known() {
            let [mut stated, mut covered, mut halved] = [0; 3];
            for _ in 0..TRIALS {
                let values = exponentials(&mut rng, 400);
                let summary = statistic.of(&values);
                let Some(ends) = statistic.interval(&values, &summary, Level::USUAL) else {
                    continue;
                };
                stated += 1;
                covered += usize::from(ends.contains(truth));
                halved +=
                    usize::from(ends.map(|end| end.midpoint(summary.estimate)).contains(truth));
            }
            assert!(stated > TRIALS * 9 / 10, "{statistic:?}");
            assert!(covered * 100 >= stated * 95 || plausible(covered, stated, 0.95));
            assert!(!plausible(halved, stated, 0.95), "{statistic:?}");
        }
    }

    #[test]
    fn a_batch_less_its_bias_errs_by_under_half_as_much() {
        let mut rng = Rng::new(3);
        for (statistic, truth) in known().into_iter().skip(2) {
            let batch =
                |_| statistic.of(&exponentials(&mut rng, statistic.batch_length() as usize));
            let batches: Vec<Summary> = (0..40_000).map(batch).collect();
            let miss = |of: fn(&Summary) -> f64| {
                (crate::stats::mean(&batches.iter().map(of).collect::<Vec<_>>()) - truth).abs()
            };
            let [plain, corrected] = [miss(|s| s.estimate), miss(|s| s.estimate - s.bias)];
            assert!(corrected < plain / 2.0, "{statistic:?}: {plain}, {corrected}");
        }
    }

    #[test]
    fn a_tail_that_one_value_fills_by_chance_may_be_lower() {
        // With a share of 0.09 of ones, 11 in 100 are no surprise, and the true value is 0.9.
        let values: Vec<f64> = (0..100).map(|run| f64::from(run < 11)).collect();
        let cvar = Statistic::Cvar(0.9);
        let ends = cvar.interval(&values, &cvar.of(&values), Level::USUAL).unwrap();
        assert!(ends.low < 0.9 && ends.high == 1.0, "{ends:?}");
    }
}
