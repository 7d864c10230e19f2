//! Dense matrices, and the Cholesky factor.
//!
//! Nearly all the work is one loop, which adds up weighted rows. Each column's sum has a fixed
//! order, so vector instructions of any width give the same bits, which the crates do not promise.

use crate::numeric::simd::vectorized;

/// Rows are padded to a multiple of this many columns, which then stay in registers.
const TILE: usize = 16;
/// A pivot is at least this share of its diagonal entry, so a factor always exists.
const LEAST_PIVOT: f64 = 1e-13;

/// `columns`, rounded up to the length of a padded row.
pub fn padded(columns: usize) -> usize {
    columns.max(1).next_multiple_of(TILE)
}

/// Row by row. The padding may hold any finite numbers.
#[derive(Clone)]
pub struct Matrix {
    stride: usize,
    pub values: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { stride: padded(columns), values: vec![0.0; rows * padded(columns)] }
    }

    /// Of at least one column, all of one length.
    pub fn from_columns(columns: &[&[f64]]) -> Self {
        let mut matrix = Self::zeros(columns[0].len(), columns.len());
        for (j, column) in columns.iter().enumerate() {
            column.iter().enumerate().for_each(|(i, &value)| matrix[(i, j)] = value);
        }
        matrix
    }

    /// Of at least one row, all of one length.
    pub fn from_rows(rows: &[Vec<f64>]) -> Self {
        let mut matrix = Self::zeros(rows.len(), rows[0].len());
        rows.iter()
            .enumerate()
            .for_each(|(i, row)| matrix.row_mut(i)[..row.len()].copy_from_slice(row));
        matrix
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.stride
    }

    /// With its padding.
    #[inline(always)]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.values[i * self.stride..][..self.stride]
    }

    /// Adds the first rows to `sum`, each times its weight.
    pub fn add_rows(&self, weights: &[f64], sum: &mut [f64]) {
        self.add_rows_from(0, weights, sum);
    }

    pub fn add_rows_from(&self, first: usize, weights: &[f64], sum: &mut [f64]) {
        add_rows(&self.values[first * self.stride..], self.stride, weights, sum);
    }

    /// The padded sum of the first rows, each times its weight.
    pub fn weighted_rows(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.stride];
        self.add_rows(weights, &mut sum);
        sum
    }

    /// Takes away the transpose of `left`, times `right`.
    pub fn subtract_product(&mut self, left: &Self, right: &Self) {
        let mut weights = vec![0.0; left.rows()];
        for i in 0..self.rows() {
            weights.iter_mut().enumerate().for_each(|(k, weight)| *weight = -left[(k, i)]);
            right.add_rows(&weights, self.row_mut(i));
        }
    }

    /// The sum of squares of each column.
    pub fn column_squares(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.stride];
        for row in self.values.chunks(self.stride) {
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * value);
        }
        sums
    }
}

impl std::ops::Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.values[i * self.stride + j]
    }
}

impl std::ops::IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.values[i * self.stride + j]
    }
}

/// `rows` start `stride` apart, and `sum` is a whole number of tiles.
fn add_rows(rows: &[f64], stride: usize, weights: &[f64], sum: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            let (tiles, _) = sum.as_chunks_mut::<TILE>();
            for (at, tile) in tiles.iter_mut().enumerate() {
                let mut sums = *tile;
                for (k, weight) in weights.iter().enumerate() {
                    let row = &rows[k * stride + at * TILE..][..TILE];
                    for lane in 0..TILE {
                        sums[lane] += weight * row[lane];
                    }
                }
                *tile = sums;
            }
        },
    );
}

pub fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    vectorized(
        #[inline(always)]
        || sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value),
    );
}

/// Over the length of the shorter one.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a_tiles, a_rest) = a[..length].as_chunks::<TILE>();
    let (b_tiles, b_rest) = b[..length].as_chunks::<TILE>();
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a_tiles.is_empty() {
        return rest;
    }
    let lanes = vectorized(
        #[inline(always)]
        || {
            let mut sums = [0.0; TILE];
            for (a, b) in a_tiles.iter().zip(b_tiles) {
                for lane in 0..TILE {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            sums
        },
    );
    rest + lanes.iter().sum::<f64>()
}

/// The lower triangle L of a positive definite matrix, which is L times its transpose.
pub struct Cholesky {
    lower: Matrix,
}

impl Cholesky {
    /// Reads the upper triangle.
    pub fn of(mut matrix: Matrix) -> Self {
        let size = matrix.rows();
        let stride = matrix.stride;
        let mut lower = Matrix::zeros(size, size);
        let mut weights = Vec::with_capacity(size);
        // Each row of `matrix` in turn becomes a column of the factor.
        for i in 0..size {
            let least = (LEAST_PIVOT * matrix[(i, i)]).max(f64::MIN_POSITIVE);
            let tile = i - i % TILE;
            weights.clear();
            weights.extend(lower.row(i)[..i].iter().map(|value| -value));
            let (done, rest) = matrix.values.split_at_mut(i * stride);
            let row = &mut rest[..stride];
            add_rows(done.get(tile..).unwrap_or_default(), stride, &weights, &mut row[tile..]);
            // A row that depends on earlier ones, to rounding, says nothing of later ones.
            let pivot = row[i].max(least).sqrt();
            let reciprocal = if row[i] > least { 1.0 / pivot } else { 0.0 };
            row[tile..=i].fill(0.0);
            lower[(i, i)] = pivot;
            for j in i + 1..size {
                row[j] *= reciprocal;
                lower[(j, i)] = row[j];
            }
        }
        Self { lower }
    }

    /// Half the logarithm of the matrix's determinant.
    pub fn half_log_determinant(&self) -> f64 {
        (0..self.lower.rows()).map(|i| libm::log(self.lower[(i, i)])).sum()
    }

    /// The inverse of the matrix, times `vector`.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let size = self.lower.rows();
        let mut x = vector[..size].to_vec();
        for i in 0..size {
            x[i] = (x[i] - dot(&x[..i], self.lower.row(i))) / self.lower[(i, i)];
        }
        for i in (0..size).rev() {
            x[i] /= self.lower[(i, i)];
            let factor = -x[i];
            add_scaled(&mut x[..i], factor, self.lower.row(i));
        }
        x
    }

    /// The inverse of L, times `matrix`.
    pub fn whiten(&self, matrix: Matrix) -> Matrix {
        let stride = matrix.stride;
        self.substitute(matrix, |_| stride)
    }

    /// Forward substitution, where only the first `width(i)` columns of row i can be other than 0.
    fn substitute(&self, mut matrix: Matrix, width: impl Fn(usize) -> usize) -> Matrix {
        let stride = matrix.stride;
        let mut weights = Vec::with_capacity(matrix.rows());
        for i in 0..matrix.rows() {
            weights.clear();
            weights.extend(self.lower.row(i)[..i].iter().map(|value| -value));
            let (done, rest) = matrix.values.split_at_mut(i * stride);
            let row = &mut rest[..width(i)];
            add_rows(done, stride, &weights, row);
            let reciprocal = 1.0 / self.lower[(i, i)];
            row.iter_mut().for_each(|value| *value *= reciprocal);
        }
        matrix
    }

    fn inverse_factor(&self) -> Matrix {
        let size = self.lower.rows();
        let mut identity = Matrix::zeros(size, size);
        (0..size).for_each(|i| identity[(i, i)] = 1.0);
        self.substitute(identity, |i| padded(i + 1))
    }

    /// The diagonal of the matrix's inverse.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        self.inverse_factor().column_squares()
    }

    /// The matrix's inverse, padded with zeros.
    pub fn inverse(&self) -> Matrix {
        let factor = self.inverse_factor();
        let size = factor.rows();
        let stride = factor.stride;
        let mut inverse = Matrix::zeros(size, size);
        for i in 0..size {
            let weights: Vec<f64> = (i..size).map(|k| factor[(k, i)]).collect();
            let row = &mut inverse.row_mut(i)[..padded(i + 1)];
            add_rows(&factor.values[i * stride..], stride, &weights, row);
            (0..i).for_each(|j| inverse[(j, i)] = inverse[(i, j)]);
        }
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The matrix min(i, j), counted from 1. Its determinant is 1, and its inverse has 2 on the
    /// diagonal (1 at the end) and -1 beside it.
    fn brownian(size: usize) -> Matrix {
        let mut matrix = Matrix::zeros(size, size);
        for i in 0..size {
            (0..size).for_each(|j| matrix[(i, j)] = 4.0 * (i.min(j) + 1) as f64);
        }
        matrix
    }

    #[test]
    fn the_factor_gives_the_known_inverse_and_determinant() {
        for size in [1, 5, 16, 37] {
            let factor = Cholesky::of(brownian(size));
            assert!((factor.half_log_determinant() - size as f64 * libm::log(2.0)).abs() < 1e-12);
            let inverse = factor.inverse();
            let diagonal = factor.inverse_diagonal();
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                let exact = match i.abs_diff(j) {
                    0 if i + 1 == size => 0.25,
                    0 => 0.5,
                    1 => -0.25,
                    _ => 0.0,
                };
                assert_eq!(inverse[(i, j)], exact, "{i}, {j} of {size}");
                assert_eq!(diagonal[i], inverse[(i, i)]);
            }
            let mut first = vec![0.0; size];
            first[0] = 0.25;
            assert_eq!(factor.solve(&vec![1.0; size]), first);
        }
    }

    #[test]
    fn a_whitened_matrix_times_itself_is_the_matrix() {
        let whitened = Cholesky::of(brownian(21)).whiten(brownian(21));
        let mut rest = brownian(21);
        rest.subtract_product(&whitened, &whitened);
        assert!(rest.values.iter().all(|&value| value == 0.0));
    }

    #[test]
    fn a_singular_matrix_has_a_finite_factor() {
        let mut ones = Matrix::zeros(40, 40);
        ones.values.fill(1.0);
        assert!(Cholesky::of(ones).solve(&[3.0; 40]).iter().all(|value| value.is_finite()));
    }
}
