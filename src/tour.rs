//! Tours through cities: their costs and roads, the moves on them, and the files that describe them.
//!
//! Only the problem kind `tsp` makes any of this. No other problem needs it.

mod cities;
mod costs;
mod kd_tree;
mod links;
mod moves;
pub mod neighbors;
mod partners;
pub mod read;
mod roads;
mod route;
mod shortest;

pub use cities::{Cities, Metric};
pub use costs::Costs;
pub use moves::TourMoves;
pub use neighbors::{LazyNeighbors, Neighbors};
pub use roads::{Repairer, Roads};
pub use route::{Link, Route, city};
pub use shortest::shortest;
