//! The box that a model describes, and a solution as the model sees it.
//!
//! A number becomes a coordinate that runs from -1 to 1 across the box, on the variable's own
//! scale. A choice becomes a coordinate for each value. An idle variable's coordinates are 0.

use std::ops::Range;

use super::axes::{Axes, turned};
use crate::space::{Domain, Space};

/// A model takes at most this many coordinates: one for each number, and each value of a choice.
pub const MOST_COORDINATES: usize = 64;
/// The most coordinates whose products are terms. More could not be learnt from a model's points.
const MOST_CROSSED: usize = 24;
/// The most terms by which choices may bend the numbers' effects.
const MOST_BY_CHOICE: usize = 400;
/// Two axes turn if the curvature correlates them by more than this. Less may be the model's error.
const SLANTED: f64 = 0.5;
/// A quartic effect is expected to be this much smaller than a cubic one.
const QUARTIC_SHARE: f64 = 0.5;

/// A stretch of a variable's range, in fractions of that.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const WHOLE: Self = Self { low: 0.0, high: 1.0 };

    pub fn width(self) -> f64 {
        self.high - self.low
    }
}

/// The groups of polynomial terms. Each group's squares add up to about 1 in the box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Group {
    /// The same curvature in every number.
    Bowl,
    /// The same lopsidedness in every number, as when more of anything has diminishing returns.
    Skew,
    Linear,
    Square,
    /// Cubes and fourth powers, for lopsided effects.
    Higher,
    /// Products of two variables.
    Cross,
    /// A slope and a curvature in each number, for each value of a choice.
    ByChoice,
}

/// Where a group lies among a point's terms.
#[derive(Debug, Clone)]
pub struct GroupPlace {
    pub group: Group,
    pub range: Range<usize>,
}

/// A solution as a model sees it: its coordinates, and the polynomial terms that they give.
#[derive(Debug, Clone, Default)]
pub struct Point {
    /// The numbers' first, and then the choices'.
    pub coordinates: Vec<f64>,
    pub terms: Vec<f64>,
}

/// A box in the space, and the way from a solution to a `Point` in it.
#[derive(Debug, Clone)]
pub struct Frame {
    /// For each variable. That of a choice is not read.
    pub spans: Vec<Span>,
    /// What the spans lie along.
    pub axes: Axes,
    /// The variable of each coordinate.
    pub owners: Vec<usize>,
    /// How many coordinates are those of numbers. They come first.
    pub numbers: usize,
    pub groups: Vec<GroupPlace>,
    /// The pairs of coordinates whose products are terms.
    crossed: Vec<[usize; 2]>,
    /// The pairs of a number's coordinate and a choice's, for `Group::ByChoice`.
    by_choice: Vec<[usize; 2]>,
}

/// How many coordinates a variable takes. None for a permutation, which no model describes.
fn coordinates_of(domain: &Domain) -> Option<usize> {
    match domain {
        Domain::Choice { values, .. } if values.len() > 2 => Some(values.len()),
        Domain::Permutation { .. } => None,
        _ => Some(1),
    }
}

/// None if the space has a permutation.
pub fn coordinates_in(space: &Space) -> Option<usize> {
    space.variables().iter().map(|variable| coordinates_of(&variable.domain)).sum()
}

pub fn can_model(space: &Space) -> bool {
    coordinates_in(space).is_some_and(|count| count <= MOST_COORDINATES)
}

impl Frame {
    /// All of a space that has no permutation.
    pub fn whole(space: &Space) -> Self {
        let domains = || space.variables().iter().map(|variable| &variable.domain).enumerate();
        let mut owners: Vec<usize> =
            domains().filter(|(_, domain)| domain.is_numeric()).map(|(at, _)| at).collect();
        let numbers = owners.len();
        for (at, domain) in domains().filter(|(_, domain)| !domain.is_numeric()) {
            owners.extend(std::iter::repeat_n(at, coordinates_of(domain).unwrap_or(0)));
        }
        let count = owners.len();
        let pairs = || (0..count).flat_map(|j| (0..j).map(move |i| [i, j]));
        let crossed: Vec<[usize; 2]> =
            pairs().filter(|&[i, j]| count <= MOST_CROSSED && owners[i] != owners[j]).collect();
        let are_few = 2 * numbers * (count - numbers) <= MOST_BY_CHOICE;
        let by_choice: Vec<[usize; 2]> =
            pairs().filter(|&[i, j]| are_few && i < numbers && j >= numbers).collect();
        let sizes = [
            (Group::Bowl, numbers.min(1)),
            (Group::Skew, usize::from(numbers > 1)),
            (Group::Linear, count),
            (Group::Square, numbers),
            (Group::Higher, 2 * numbers),
            (Group::Cross, crossed.len()),
            (Group::ByChoice, 2 * by_choice.len()),
        ];
        let mut groups = Vec::new();
        let mut end = 0;
        for (group, size) in sizes.into_iter().filter(|&(_, size)| size > 0) {
            groups.push(GroupPlace { group, range: end..end + size });
            end += size;
        }
        let spans = vec![Span::WHOLE; space.dimension()];
        Self { spans, axes: Axes::default(), owners, numbers, groups, crossed, by_choice }
    }

    /// Turns the axes of some `reals` towards those of a loss's `curvatures` among them, which are for whole
    /// ranges: by Jacobi's rotations, each through the least angle. Of a span that has turned, only the
    /// width means anything.
    pub fn align(&mut self, mut curvatures: Vec<Vec<f64>>, reals: &[usize]) {
        let pairs = || (0..reals.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
        for (i, j) in pairs().chain(pairs()) {
            let [first, second, both] = [curvatures[i][i], curvatures[j][j], curvatures[i][j]];
            if both.abs() <= SLANTED * (first * second).abs().sqrt() || first.max(second) <= 0.0 {
                continue;
            }
            let angle @ (sine, cosine) =
                libm::sincos(libm::atan(2.0 * both / (first - second)) / 2.0);
            for row in &mut curvatures {
                [row[i], row[j]] = turned([row[i], row[j]], angle);
            }
            let (earlier, later) = curvatures.split_at_mut(j);
            for (a, b) in earlier[i].iter_mut().zip(&mut later[0]) {
                [*a, *b] = turned([*a, *b], angle);
            }
            let [i, j] = [i, j].map(|real| self.owners[reals[real]]);
            self.axes.turn([i, j], angle, self.spans.len());
            let [a, b] = [i, j].map(|at| self.spans[at].width());
            self.spans[i] = Span { low: 0.0, high: libm::hypot(cosine * a, sine * b) };
            self.spans[j] = Span { low: 0.0, high: libm::hypot(cosine * b, sine * a) };
        }
    }

    /// By how much each number's coordinate changes over the whole range of one `number`.
    pub fn rates(&self, number: usize) -> Vec<f64> {
        let rate = |&at: &usize| {
            let [from, to] = [0.0, 1.0]
                .map(|step| self.axes.along(at, |k| step * f64::from(k == self.owners[number])));
            2.0 * (to - from) / self.spans[at].width()
        };
        self.owners[..self.numbers].iter().map(rate).collect()
    }

    /// Whether products of variables are among its terms.
    pub fn has_products(&self) -> bool {
        !self.crossed.is_empty()
    }

    pub fn point(&self, space: &Space, x: &[f64]) -> Point {
        let mut point = Point::default();
        self.encode(space, x, &mut point);
        point
    }

    /// A `step` from `point` along the coordinate of a number.
    pub fn moved(&self, point: &Point, number: usize, step: f64) -> Point {
        let mut moved = point.clone();
        moved.coordinates[number] += step;
        self.expand(&moved.coordinates, &mut moved.terms);
        moved
    }

    /// As `point`, without allocating.
    pub fn encode(&self, space: &Space, x: &[f64], point: &mut Point) {
        self.locate(space, x, &mut point.coordinates);
        self.expand(&point.coordinates, &mut point.terms);
    }

    /// Where `x` lies along the axis of a number.
    #[inline]
    pub fn along(&self, at: usize, space: &Space, x: &[f64]) -> f64 {
        self.axes.along(at, |k| space.variables()[k].domain.fraction_of(x[k]))
    }

    pub fn locate(&self, space: &Space, x: &[f64], coordinates: &mut Vec<f64>) {
        coordinates.clear();
        for own in self.owners.chunk_by(|a, b| a == b) {
            let at = own[0];
            let count = own.len() as f64;
            let domain = &space.variables()[at].domain;
            let span = self.spans[at];
            if domain.is_numeric() {
                coordinates.push(2.0 * (self.along(at, space, x) - span.low) / span.width() - 1.0);
            } else if own.len() == 1 {
                coordinates.push(x[at] - 0.5);
            } else {
                // Any two values are 1 apart, as those of a choice between two are.
                let indicator = |value: usize| f64::from(value as f64 == x[at]) - 1.0 / count;
                coordinates.extend((0..own.len()).map(|value| indicator(value) * 0.5_f64.sqrt()));
            }
        }
        for idle in space.idle_slots(x) {
            let own = coordinates.iter_mut().zip(&self.owners).filter(|(_, owner)| **owner == idle);
            own.for_each(|(coordinate, _)| *coordinate = 0.0);
        }
    }

    /// The terms are Legendre's polynomials, scaled to a mean square of 1 on the box.
    pub fn expand(&self, coordinates: &[f64], terms: &mut Vec<f64>) {
        let linear = |u: f64| 3.0_f64.sqrt() * u;
        let square = |u: f64| 5.0_f64.sqrt() * (1.5 * u * u - 0.5);
        let cube = |u: f64| 7.0_f64.sqrt() * (2.5 * u * u - 1.5) * u;
        let fourth = |u: f64| QUARTIC_SHARE * 3.0 * ((4.375 * u * u - 3.75) * u * u + 0.375);
        let numbers = || coordinates[..self.numbers].iter().copied();
        terms.clear();
        for GroupPlace { group, range } in &self.groups {
            match group {
                Group::Bowl => {
                    terms.push(numbers().map(square).sum::<f64>() / (self.numbers as f64).sqrt());
                }
                Group::Skew => {
                    terms.push(numbers().map(cube).sum::<f64>() / (self.numbers as f64).sqrt());
                }
                Group::Linear => terms.extend(coordinates.iter().copied().map(linear)),
                Group::Square => terms.extend(numbers().map(square)),
                Group::Higher => terms.extend(numbers().map(cube).chain(numbers().map(fourth))),
                Group::Cross => {
                    let product =
                        |&[i, j]: &[usize; 2]| linear(coordinates[i]) * linear(coordinates[j]);
                    terms.extend(self.crossed.iter().map(product));
                }
                Group::ByChoice => {
                    terms.extend(self.by_choice.iter().flat_map(|&[number, value]| {
                        let u = coordinates[number];
                        let sign = linear(coordinates[value]);
                        [sign * linear(u), sign * square(u)]
                    }))
                }
            }
            let scale = 1.0 / (range.len() as f64).sqrt();
            terms[range.clone()].iter_mut().for_each(|term| *term *= scale);
        }
    }
}
