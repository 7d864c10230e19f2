//! The directions of a box's sides, which can be turned to lie along a slanted valley.

/// A rotation of the unit cube about its middle. At first each axis is a variable's own.
#[derive(Debug, Clone, Default)]
pub struct Axes {
    /// For each variable, the direction of its axis. Empty until the first turn.
    directions: Vec<Vec<f64>>,
}

/// Turns a pair of numbers through an angle with this sine and cosine.
pub fn turned([first, second]: [f64; 2], (sine, cosine): (f64, f64)) -> [f64; 2] {
    [cosine * first + sine * second, cosine * second - sine * first]
}

impl Axes {
    /// Whether this variable's axis is still its own.
    pub fn is_own(&self, at: usize) -> bool {
        self.directions.get(at).is_none_or(|direction| direction[at] == 1.0)
    }

    /// Turns a `pair` of the axes of so many `variables` in their plane.
    pub fn turn(&mut self, [i, j]: [usize; 2], angle: (f64, f64), variables: usize) {
        let own = |i: usize| (0..variables).map(|j| f64::from(i == j)).collect();
        self.directions.extend((self.directions.len()..variables).map(own));
        for k in 0..variables {
            [self.directions[i][k], self.directions[j][k]] =
                turned([self.directions[i][k], self.directions[j][k]], angle);
        }
    }

    /// Where a point lies along an axis, given each variable's `fraction` of its range.
    #[inline]
    pub fn along(&self, at: usize, fraction: impl Fn(usize) -> f64) -> f64 {
        if self.is_own(at) {
            return fraction(at);
        }
        let parts = self.directions[at].iter().enumerate().filter(|(_, part)| **part != 0.0);
        0.5 + parts.map(|(k, part)| part * (fraction(k) - 0.5)).sum::<f64>()
    }

    /// The inverse of `along`. It may lie outside the range.
    pub fn fraction(&self, at: usize, along: impl Fn(usize) -> f64) -> f64 {
        if self.is_own(at) {
            return along(at);
        }
        let parts = self.directions.iter().enumerate().filter(|(_, axis)| axis[at] != 0.0);
        0.5 + parts.map(|(k, axis)| axis[at] * (along(k) - 0.5)).sum::<f64>()
    }

    /// How far the cube reaches from its middle along an axis.
    pub fn extent(&self, at: usize) -> f64 {
        self.directions.get(at).map_or(1.0, |axis| axis.iter().map(|part| part.abs()).sum()) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turned_axes_measure_along_the_diagonals_and_can_be_undone() {
        let half = 0.5_f64.sqrt();
        let mut axes = Axes::default();
        axes.turn([0, 2], (half, half), 3);
        let corner = [1.0, 0.3, 1.0];
        let along = [0, 1, 2].map(|at| axes.along(at, |k| corner[k]));
        for (at, expected) in [0.5 + half, 0.3, 0.5].into_iter().enumerate() {
            assert!((along[at] - expected).abs() < 1e-12, "{along:?}");
            assert!((axes.fraction(at, |k| along[k]) - corner[at]).abs() < 1e-12);
        }
        assert_eq!([0, 1, 2].map(|at| axes.extent(at)), [half, 0.5, half]);
    }
}
