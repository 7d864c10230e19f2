//! Draws figures as SVG: charts with two axes, and strips with a labelled row each.

mod axis;
mod bars;
mod canvas;
mod chart;
mod series;
mod strips;

pub use axis::Axis;
pub use bars::{Bars, bars};
pub use chart::Chart;
pub use series::{Point, Series};
pub use strips::{Strip, strips, strips_with_limit};
