//! Means, intervals and tests.

mod inference;
mod moments;

pub use inference::{PairedTest, anova_p, t_interval, t_p_value, wilson};
pub use moments::{Moments, mean, median};
