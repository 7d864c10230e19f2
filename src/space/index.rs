//! Numbers the solutions that a search has seen.

use hashbrown::HashTable;

use super::{Space, same};

/// Gives each distinct solution a number, from 0, in constant time.
#[derive(Debug)]
pub struct PointIndex {
    dimension: usize,
    points: Vec<f64>,
    lookup: Lookup,
}

#[derive(Debug)]
enum Lookup {
    /// For one variable with few values: its first value, and each value's number.
    Direct {
        first: f64,
        ids: Vec<u32>,
    },
    Hashed(HashTable<u32>),
}

/// A variable with up to this many values gets a table with a place for each.
const MOST_DIRECT_VALUES: u64 = 4096;
/// In that table, the number of a value that has none yet.
const UNSEEN: u32 = u32::MAX;

fn hash(x: &[f64]) -> u64 {
    x.iter().fold(0, |hash: u64, value| {
        let wide = u128::from(hash ^ (value + 0.0).to_bits() ^ 1) * 0x9E37_79B9_7F4A_7C15;
        wide as u64 ^ (wide >> 64) as u64
    })
}

impl PointIndex {
    pub fn new(space: &Space) -> Self {
        let mut index = Self::of_any_points(space);
        if let Some(line) = space.line().filter(|line| line.count <= MOST_DIRECT_VALUES) {
            let ids = vec![UNSEEN; line.count as usize];
            index.lookup = Lookup::Direct { first: line.first, ids };
        }
        index
    }

    /// It also takes points between the steps of a variable.
    pub fn of_any_points(space: &Space) -> Self {
        let lookup = Lookup::Hashed(HashTable::new());
        Self { dimension: space.dimension(), points: Vec::new(), lookup }
    }

    pub fn len(&self) -> usize {
        self.points.len() / self.dimension
    }

    /// The number of `x`. A new solution gets the next one.
    #[inline]
    pub fn insert(&mut self, x: &[f64]) -> usize {
        let points = &mut self.points;
        let dimension = self.dimension;
        let id = match &mut self.lookup {
            Lookup::Direct { first, ids } => {
                let id = &mut ids[(x[0] - *first) as i64 as usize];
                if *id != UNSEEN {
                    return *id as usize;
                }
                *id = points.len() as u32;
                *id
            }
            Lookup::Hashed(table) => {
                let point = |id: &u32| &points[*id as usize * dimension..][..dimension];
                let code = hash(x);
                if let Some(id) = table.find(code, |id| same(point(id), x)) {
                    return *id as usize;
                }
                let id = (points.len() / dimension) as u32;
                table.insert_unique(code, id, |id| hash(point(id)));
                id
            }
        };
        points.extend_from_slice(x);
        id as usize
    }

    #[inline]
    pub fn point(&self, id: usize) -> &[f64] {
        &self.points[id * self.dimension..][..self.dimension]
    }
}
