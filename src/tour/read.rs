//! Reads a tour's costs and roads from a spec, a CSV file or a TSPLIB file, and a `.tour` file.

mod matrix;
mod network;
mod roads;
mod solution;
pub mod tsplib;

pub use matrix::{Blanks, CostMatrix, Distances, read_distances};
pub use network::Network;
pub use roads::{FIXED_EDGES_KEY, MISSING_KEY, read_fixed_edges, roads_of};
pub use solution::{names_a_tour_file, read_tour};
