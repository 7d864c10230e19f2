//! Means and other statistics, intervals and tests.

mod inference;
mod moments;
pub mod pareto;
pub mod rare;
mod skew;
mod statistic;

pub use inference::{Level, PairedTest, Z_975, anova_p, t_interval, t_p_value, wilson};
pub use moments::{Moments, mean, median, range};
pub use skew::Skewness;
pub use statistic::{Statistic, Summary};

pub use crate::numeric::interval::Interval;

/// The relative gap between two floats that rounding alone can explain.
pub const ROUNDING: f64 = 64.0 * f64::EPSILON;
