//! Eigenvectors of a small symmetric matrix, and the principal components of a wide one.

use super::axes::turned;
use super::matrix::{Matrix, add_scaled, dot};

/// Jacobi's method converges quadratically, so it never needs more sweeps.
const SWEEPS: usize = 12;
/// An entry under this share of its two diagonal ones is as good as 0.
const NEGLIGIBLE: f64 = 1e-12;
/// A first guess at the components is multiplied by the covariance so often.
const POWER_STEPS: usize = 2;

/// The eigenvalues of a symmetric matrix, largest first, each with its unit vector.
pub fn eigenvectors(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    let mut vectors: Vec<Vec<f64>> =
        (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect();
    let pairs = || (0..size).flat_map(|j| (0..j).map(move |i| (i, j)));
    for (i, j) in (0..SWEEPS).flat_map(|_| pairs()) {
        let [first, second, both] = [matrix[i][i], matrix[j][j], matrix[i][j]];
        if both.abs() <= NEGLIGIBLE * (first * second).abs().sqrt() {
            continue;
        }
        let angle = libm::sincos(libm::atan(2.0 * both / (first - second)) / 2.0);
        matrix.iter_mut().for_each(|row| [row[i], row[j]] = turned([row[i], row[j]], angle));
        for rows in [&mut matrix, &mut vectors] {
            let (earlier, later) = rows.split_at_mut(j);
            earlier[i]
                .iter_mut()
                .zip(&mut later[0])
                .for_each(|(a, b)| [*a, *b] = turned([*a, *b], angle));
        }
    }
    let mut found: Vec<(f64, Vec<f64>)> = (0..size).map(|i| matrix[i][i]).zip(vectors).collect();
    found.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    found
}

/// Up to `most` unit vectors at right angles. Each is along the longest of the `rows`, less its parts
/// along those before.
pub fn basis_of(mut rows: Vec<Vec<f64>>, most: usize) -> Vec<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let mut longest = None;
    while basis.len() < most {
        let squares = rows.iter().map(|row| dot(row, row)).enumerate();
        let Some((at, square)) = squares.max_by(|(_, a), (_, b)| a.total_cmp(b)) else { break };
        if square <= NEGLIGIBLE * NEGLIGIBLE * *longest.get_or_insert(square) || !square.is_finite()
        {
            break;
        }
        let unit: Vec<f64> = rows.swap_remove(at).iter().map(|part| part / square.sqrt()).collect();
        for row in &mut rows {
            let along = dot(row, &unit);
            add_scaled(row, -along, &unit);
        }
        basis.push(unit);
    }
    basis
}

/// Up to `most` directions in which the centred `rows` vary most, as unit vectors. The work is linear in
/// their length (Halko, Martinsson and Tropp, 2011).
pub fn principal_components(rows: &[Vec<f64>], most: usize) -> Vec<Vec<f64>> {
    let width = rows[0].len();
    let all = Matrix::from_rows(rows);
    let scores = |unit: &Vec<f64>| -> Vec<f64> { rows.iter().map(|row| dot(row, unit)).collect() };
    let mut basis = basis_of(rows.to_vec(), most);
    for _ in 0..POWER_STEPS {
        let stretched = |unit| {
            let sum = all.weighted_rows(&scores(unit));
            let length = dot(&sum[..width], &sum).sqrt();
            sum[..width].iter().map(|part| part / length).collect()
        };
        basis = basis_of(basis.iter().map(stretched).collect(), most);
    }
    let scores: Vec<Vec<f64>> = basis.iter().map(scores).collect();
    let covariance = scores.iter().map(|a| scores.iter().map(|b| dot(a, b)).collect()).collect();
    let turned = |(_, weights): (f64, Vec<f64>)| {
        Matrix::from_rows(&basis).weighted_rows(&weights)[..width].to_vec()
    };
    eigenvectors(covariance).into_iter().map(turned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_second_difference_has_its_known_eigenvalues_and_vectors() {
        let entry = |i: usize, j: usize| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let found = eigenvectors((0..6).map(|i| (0..6).map(|j| entry(i, j)).collect()).collect());
        for ((value, vector), k) in found.iter().zip((1..=6).rev()) {
            let angle = f64::from(k) * std::f64::consts::PI / 7.0;
            assert!((value - (2.0 - 2.0 * libm::cos(angle))).abs() < 1e-12);
            assert!((vector[0].abs() - libm::sin(angle) * f64::sqrt(2.0 / 7.0)).abs() < 1e-12);
        }
    }

    #[test]
    fn rows_in_a_plane_have_two_components_with_the_longer_first() {
        let row = |(a, b): (f64, f64)| vec![0.6 * a, 0.8 * a, b, 0.0];
        let rows = [(5.0, 1.0), (5.0, -1.0), (-5.0, 1.0), (-5.0, -1.0)].map(row);
        let found = principal_components(&rows, 3);
        assert_eq!(found.len(), 2);
        assert!((found[0][1].abs() - 0.8).abs() + (found[1][2].abs() - 1.0).abs() < 1e-12);
    }
}
