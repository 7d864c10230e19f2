//! The cities near each city of a tour, where a problem may tell them to a search.

use std::sync::{Arc, LazyLock};

/// A clone shares the lists.
#[derive(Debug, Clone)]
pub struct Neighbors {
    /// How many each city has.
    pub count: usize,
    /// Those of the first city, nearest first; then those of the second, and so on.
    pub cities: Arc<[u32]>,
    /// The solution that always goes on to the nearest city that it has not visited.
    pub nearest_first: Arc<[f64]>,
}

/// They are worked out when a search first asks for them, once for all replications.
pub type LazyNeighbors = Arc<LazyLock<Neighbors, Box<dyn FnOnce() -> Neighbors + Send>>>;

impl Neighbors {
    pub fn lazily(find: impl FnOnce() -> Self + Send + 'static) -> LazyNeighbors {
        Arc::new(LazyLock::new(Box::new(find)))
    }

    #[inline]
    pub fn of(&self, city: usize) -> &[u32] {
        &self.cities[city * self.count..][..self.count]
    }
}
