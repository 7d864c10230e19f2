//! A k-d tree of points in space (Bentley, 1975), which finds the nearest ones within a cuboid
//! and can forget those that a tour has visited. The crates for this do neither at once.

/// In the plane, the third coordinate is 0.
pub type Position = [f64; 3];

/// What "nearest" means.
#[derive(Debug, Clone, Copy)]
pub enum Norm {
    Euclidean,
    Manhattan,
    Maximum,
}

/// Points on its faces are inside it.
#[derive(Debug, Clone, Copy)]
pub struct Cuboid {
    low: Position,
    high: Position,
}

impl Cuboid {
    pub const ALL: Self = Self { low: [f64::NEG_INFINITY; 3], high: [f64::INFINITY; 3] };

    /// The four quarters of space about the upright line through a point. Each point off that line
    /// lies in just one.
    pub fn quadrants([x, y, _]: Position) -> [Self; 4] {
        const FAR: f64 = f64::INFINITY;
        [
            Self { low: [x.next_up(), y, -FAR], high: [FAR, FAR, FAR] },
            Self { low: [-FAR, y.next_up(), -FAR], high: [x, FAR, FAR] },
            Self { low: [-FAR, -FAR, -FAR], high: [x.next_down(), y, FAR] },
            Self { low: [x, -FAR, -FAR], high: [FAR, y.next_down(), FAR] },
        ]
    }

    /// The smallest that holds all `points`, if there are any.
    pub fn around(points: impl Iterator<Item = Position>) -> Option<Self> {
        points.map(Self::of_point).reduce(Self::joined)
    }

    /// The axes, from its longest side to its shortest. Ties keep their order.
    pub fn axes_by_length(self) -> [usize; 3] {
        let side = |axis: usize| self.high[axis] - self.low[axis];
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| side(b).abs().total_cmp(&side(a).abs()));
        axes
    }

    fn of_point(point: Position) -> Self {
        Self { low: point, high: point }
    }

    fn joined(self, other: Self) -> Self {
        Self {
            low: [0, 1, 2].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1, 2].map(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    fn meets(self, other: Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    /// A number that rises with the distance from `point`.
    fn remoteness(self, point: Position, norm: Norm) -> f64 {
        let gap = |axis: usize| point[axis] - point[axis].clamp(self.low[axis], self.high[axis]);
        let [x, y, z] = [gap(0).abs(), gap(1).abs(), gap(2).abs()];
        match norm {
            Norm::Euclidean => x * x + y * y + z * z,
            Norm::Manhattan => x + y + z,
            Norm::Maximum => x.max(y).max(z),
        }
    }
}

/// The root of a subtree, which is the middle one of its nodes.
#[derive(Clone, Copy)]
struct Subtree {
    city: usize,
    point: Position,
    is_present: bool,
    /// Of the whole subtree.
    bounds: Cuboid,
    present: usize,
}

pub struct KdTree {
    nodes: Vec<Subtree>,
    node_of: Vec<usize>,
    norm: Norm,
}

struct Query {
    centre: Position,
    within: Cuboid,
    count: usize,
    norm: Norm,
    /// Nearest first.
    found: Vec<FoundCity>,
}

struct FoundCity {
    remoteness: f64,
    city: usize,
}

impl KdTree {
    pub fn new(points: &[Position], norm: Norm) -> Self {
        let leaf = |(city, &point): (usize, &Position)| Subtree {
            city,
            point,
            is_present: true,
            bounds: Cuboid::of_point(point),
            present: 1,
        };
        let mut nodes: Vec<Subtree> = points.iter().enumerate().map(leaf).collect();
        arrange(&mut nodes);
        let mut node_of = vec![0; nodes.len()];
        nodes.iter().enumerate().for_each(|(at, node)| node_of[node.city] = at);
        Self { nodes, node_of, norm }
    }

    /// Up to `count` cities `within` a cuboid, nearest to `centre` first.
    pub fn nearest(&self, centre: Position, within: Cuboid, count: usize) -> Vec<usize> {
        let mut query =
            Query { centre, within, count, norm: self.norm, found: Vec::with_capacity(count + 1) };
        query.visit(&self.nodes);
        query.found.iter().map(|found| found.city).collect()
    }

    pub fn remove(&mut self, city: usize) {
        let target = self.node_of[city];
        let mut subtree = 0..self.nodes.len();
        loop {
            let root = subtree.start + subtree.len() / 2;
            self.nodes[root].present -= 1;
            if root == target {
                return self.nodes[root].is_present = false;
            }
            subtree = if target < root { subtree.start..root } else { root + 1..subtree.end };
        }
    }
}

/// Splits the nodes at their median along their longer side, and then each half.
fn arrange(nodes: &mut [Subtree]) {
    let Some(bounds) = Cuboid::around(nodes.iter().map(|node| node.point)) else { return };
    let [axis, ..] = bounds.axes_by_length();
    let present = nodes.len();
    // No two nodes tie, so the tree does not depend on how the library selects.
    let (before, root, after) = nodes.select_nth_unstable_by(present / 2, |a, b| {
        a.point[axis].total_cmp(&b.point[axis]).then(a.city.cmp(&b.city))
    });
    *root = Subtree { bounds, present, ..*root };
    arrange(before);
    arrange(after);
}

impl Query {
    fn visit(&mut self, nodes: &[Subtree]) {
        let middle = nodes.len() / 2;
        let Some(root) = nodes.get(middle) else { return };
        if root.present == 0 || !self.may_gain_from(root.bounds) {
            return;
        }
        let point = Cuboid::of_point(root.point);
        if root.is_present && self.may_gain_from(point) {
            let remoteness = point.remoteness(self.centre, self.norm);
            let place = self.found.partition_point(|known| known.remoteness <= remoteness);
            self.found.insert(place, FoundCity { remoteness, city: root.city });
            self.found.truncate(self.count);
        }
        let mut halves = [&nodes[..middle], &nodes[middle + 1..]];
        let distance = |half: &[Subtree]| {
            half.get(half.len() / 2)
                .map_or(0.0, |root| root.bounds.remoteness(self.centre, self.norm))
        };
        if distance(halves[1]) < distance(halves[0]) {
            halves.reverse();
        }
        halves.into_iter().for_each(|half| self.visit(half));
    }

    fn may_gain_from(&self, bounds: Cuboid) -> bool {
        let is_nearer =
            |last: &FoundCity| bounds.remoteness(self.centre, self.norm) < last.remoteness;
        bounds.meets(self.within) && self.found.get(self.count - 1).is_none_or(is_nearer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, below};

    #[test]
    fn it_finds_what_a_look_at_every_point_finds() {
        let mut rng = Rng::new(1);
        // A small grid has many ties, and points that coincide.
        let points: Vec<Position> =
            (0..300).map(|_| [25, 25, 1].map(|side| below(&mut rng, side) as f64)).collect();
        let mut tree = KdTree::new(&points, Norm::Euclidean);
        for (city, &centre) in points.iter().enumerate() {
            tree.remove(city);
            let quadrants = Cuboid::quadrants(centre);
            let distance =
                |city: usize| Cuboid::of_point(points[city]).remoteness(centre, Norm::Euclidean);
            for within in quadrants.into_iter().chain([Cuboid::ALL]) {
                let is_inside = |&other: &usize| within.meets(Cuboid::of_point(points[other]));
                let mut expected: Vec<f64> =
                    (city + 1..points.len()).filter(is_inside).map(distance).collect();
                expected.sort_by(f64::total_cmp);
                expected.truncate(4);
                let found = tree.nearest(centre, within, 4);
                assert!(found.iter().all(|other| *other > city && is_inside(other)));
                assert_eq!(found.into_iter().map(distance).collect::<Vec<_>>(), expected);
            }
            for &other in &points {
                let homes =
                    quadrants.iter().filter(|quadrant| quadrant.meets(Cuboid::of_point(other)));
                assert_eq!(homes.count(), usize::from(other != centre));
            }
        }
    }
}
