//! Cities given by coordinates, and the distances between them.
//!
//! The rounded ones are those of TSPLIB95 (Reinelt, 1995), and `GEOM` is as LKH computes it.

use std::f64::consts::PI;

/// The equatorial radius of the International Ellipsoid of 1924, which TSPLIB takes for a sphere's.
const TSPLIB_RADIUS_KM: f64 = 6_378.388;
const TSPLIB_RADIUS_METRES: f64 = 6_378_388.0;
/// The mean radius of the WGS 84 ellipsoid.
pub const MEAN_EARTH_RADIUS_KM: f64 = 6_371.008_8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    Euclidean,
    Ceiling,
    Att,
    Manhattan,
    Maximum,
    /// `GEO`: whole kilometres, from degrees and minutes.
    Geographic,
    /// `GEOM`: whole metres, from decimal degrees.
    GeographicMetres,
    /// The straight line, not rounded.
    Straight,
    /// Kilometres, not rounded, from decimal degrees.
    GreatCircle,
}

#[derive(Debug, Clone)]
pub struct Cities {
    pub metric: Metric,
    /// x and y, or latitude and longitude.
    pub points: Vec<[f64; 2]>,
    /// The third coordinates. Empty if there are only two.
    pub heights: Vec<f64>,
}

impl Cities {
    pub fn flat(metric: Metric, points: Vec<[f64; 2]>) -> Self {
        Self { metric, points, heights: Vec::new() }
    }

    #[inline(always)]
    pub fn distance(&self, from: usize, to: usize) -> f64 {
        let climb =
            if self.heights.is_empty() { 0.0 } else { self.heights[from] - self.heights[to] };
        self.metric.distance(self.points[from], self.points[to], climb)
    }

    /// Where to draw them: seen from above, with east to the right.
    pub fn map(&self) -> Vec<[f64; 2]> {
        let drawn =
            |&[a, b]: &[f64; 2]| if self.metric.is_on_the_globe() { [b, a] } else { [a, b] };
        self.points.iter().map(drawn).collect()
    }
}

impl Metric {
    pub fn is_on_the_globe(self) -> bool {
        matches!(self, Self::Geographic | Self::GeographicMetres | Self::GreatCircle)
    }

    /// The distance, rounding included. The points' third coordinates differ by `climb`.
    #[inline(always)]
    pub fn distance(self, a: [f64; 2], b: [f64; 2], climb: f64) -> f64 {
        let [dx, dy, dz] = [(a[0] - b[0]).abs(), (a[1] - b[1]).abs(), climb.abs()];
        let square = dx * dx + dy * dy + dz * dz;
        match self {
            Self::Euclidean => round_down(square.sqrt() + 0.5),
            Self::Ceiling => round_up(square.sqrt()),
            Self::Att => round_up((square / 10.0).sqrt()),
            Self::Manhattan => round_down(dx + dy + dz + 0.5),
            Self::Maximum => round_down(dx.max(dy).max(dz) + 0.5),
            Self::Geographic => whole_kilometres(a, b),
            Self::GeographicMetres => (TSPLIB_RADIUS_METRES * central_angle(a, b) + 1.0).trunc(),
            Self::Straight => square.sqrt(),
            Self::GreatCircle => MEAN_EARTH_RADIUS_KM * central_angle(a, b),
        }
    }
}

/// The whole number nearest to a `value` of 0 or more. The standard library's rounding is a call on
/// x86-64, which would take most of the time of a distance.
#[inline(always)]
fn nearest_whole(value: f64) -> f64 {
    const ALL_WHOLE: f64 = (1u64 << 52) as f64;
    if value < ALL_WHOLE { (value + ALL_WHOLE) - ALL_WHOLE } else { value }
}

#[inline(always)]
fn round_down(value: f64) -> f64 {
    let whole = nearest_whole(value);
    whole - f64::from(whole > value)
}

#[inline(always)]
fn round_up(value: f64) -> f64 {
    let whole = nearest_whole(value);
    whole + f64::from(whole < value)
}

#[inline(never)]
fn whole_kilometres(a: [f64; 2], b: [f64; 2]) -> f64 {
    let [lat_a, lon_a] = a.map(radians_of_minutes);
    let [lat_b, lon_b] = b.map(radians_of_minutes);
    let q1 = libm::cos(lon_a - lon_b);
    let q2 = libm::cos(lat_a - lat_b);
    let q3 = libm::cos(lat_a + lat_b);
    let cosine = 0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3);
    (TSPLIB_RADIUS_KM * libm::acos(cosine.clamp(-1.0, 1.0)) + 1.0).trunc()
}

/// From degrees and minutes, written DDD.MM.
#[expect(clippy::approx_constant, reason = "the published optima use this value of pi")]
fn radians_of_minutes(value: f64) -> f64 {
    3.141_592 * (value.trunc() + 5.0 * value.fract() / 3.0) / 180.0
}

/// The point of the unit sphere at a latitude and longitude in decimal degrees.
pub fn unit_vector(point: [f64; 2]) -> [f64; 3] {
    let [latitude, longitude] = point.map(|degrees| PI * (degrees / 180.0));
    let from_axis = libm::cos(latitude);
    [from_axis * libm::cos(longitude), from_axis * libm::sin(longitude), libm::sin(latitude)]
}

/// In radians. From the diagonals of the rhombus of two unit vectors, it is accurate for near and for
/// opposite points alike, and has the same bits in both directions.
#[inline(never)]
fn central_angle(a: [f64; 2], b: [f64; 2]) -> f64 {
    let [a, b] = [a, b].map(unit_vector);
    let diagonal = |sign: f64| {
        let [x, y, z] = [0, 1, 2].map(|axis| a[axis] + sign * b[axis]);
        (x * x + y * y + z * z).sqrt()
    };
    2.0 * libm::atan2(diagonal(-1.0), diagonal(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_the_standard_library_s() {
        let wholes = [0.0, 1.0, 2.0, 7.0, 4e15, 4_503_599_627_370_496.0, 9e15, 1e100];
        for value in wholes.into_iter().flat_map(|whole| [whole, whole + 0.5]) {
            for value in [f64::next_down(value).max(0.0), value, value.next_up()] {
                assert_eq!([round_down(value), round_up(value)], [value.floor(), value.ceil()]);
            }
        }
    }
}
