//! Numbers as text: exact for files, and short for people.

use crate::numeric::interval::Interval;

/// The shortest text that reads back as the same float. Whole numbers have no `.0`.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-5..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// About `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    let precision = digits.max(1) - 1;
    if (1e-4..1e12).contains(&value.abs()) {
        let decimals = (precision as f64 - libm::log10(value.abs()).floor()).max(0.0) as usize;
        exact(format!("{value:.decimals$}").parse().unwrap_or(value))
    } else if value == 0.0 {
        "0".into()
    } else {
        format!("{:e}", format!("{value:.precision$e}").parse().unwrap_or(value))
    }
}

/// Four significant digits.
pub fn short(value: f64) -> String {
    significant(value, 4)
}

/// The power of ten of the last digit that an interval supports: the second of its shorter side, or of a
/// quarter of its width. There are more where an end would otherwise read as zero.
fn last_place(mean: f64, interval @ Interval { low, high }: Interval) -> i32 {
    const MOST_DIGITS: i32 = 12;
    let place_of = |value: f64| libm::log10(value).floor() as i32;
    let side = (mean - low).min(high - mean).max(interval.width() / 4.0);
    let usual = place_of(side).saturating_sub(1);
    let nearest =
        [low, high].into_iter().filter(|end| *end != 0.0).map(|end| place_of(end.abs())).min();
    let place = nearest.filter(|&place| place >= usual - 3).map_or(usual, |place| place.min(usual));
    place.max(place_of(low.abs().max(high.abs())).saturating_sub(MOST_DIGITS - 1))
}

fn to_place(value: f64, place: i32) -> String {
    let digits = (libm::log10(value.abs()).floor() as i32).saturating_sub(place).saturating_add(1);
    let text = match place {
        _ if value.abs() >= 1e12 || place < -12 || !value.is_finite() => {
            significant(value, digits.max(1) as usize)
        }
        ..=0 => format!("{value:.0$}", place.unsigned_abs() as usize),
        _ => {
            let unit = libm::exp10(f64::from(place));
            exact((value / unit).round() * unit)
        }
    };
    let is_zero = text.parse() == Ok(0.0);
    if is_zero { text.trim_start_matches('-').to_owned() } else { text }
}

/// A `value` with as many digits as a mean with this `interval` has.
pub fn as_precise_as(value: f64, mean: f64, interval: Option<Interval>) -> String {
    match interval.filter(|ends| ends.high > ends.low && ends.width().is_finite()) {
        Some(ends) => to_place(value, last_place(mean, ends)),
        None => significant(value, 6),
    }
}

/// A mean and its interval, unless that has no width.
pub fn with_interval(mean: f64, interval: Option<Interval>) -> String {
    let show = |value| as_precise_as(value, mean, interval);
    match interval {
        Some(Interval { low, high }) if high > low => {
            format!("{} [{}, {}]", show(mean), show(low), show(high))
        }
        _ => show(mean),
    }
}

/// A count with thousands separators, rounded to a whole number.
pub fn grouped(count: f64) -> String {
    if count >= 1e15 {
        return short(count);
    }
    let digits = format!("{count:.0}");
    let mut text = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_text_round_trips() {
        for value in [0.1, 1.0 / 3.0, 1e-300, 1e300, -2.5e-7, 4000.0, f64::MAX, f64::MIN_POSITIVE] {
            assert_eq!(exact(value).parse::<f64>().unwrap(), value);
        }
        assert_eq!(exact(4000.0), "4000");
    }

    #[test]
    fn short_text_keeps_what_matters() {
        assert_eq!(short(0.980_000_006_8), "0.98");
        assert_eq!(short(7542.4), "7542");
        assert_eq!(short(1.234_56e-9), "1.235e-9");
        assert_eq!(grouped(1_083_000.0), "1,083,000");
    }

    #[test]
    fn digits_follow_the_interval() {
        for (mean, low, high, text) in [
            (1e6 + 0.5, 1e6 + 0.25, 1e6 + 0.75, "1000000.50 [1000000.25, 1000000.75]"),
            (863.86, 859.76, 867.97, "863.9 [859.8, 868.0]"),
            (123_456.0, 121_003.0, 126_050.0, "123500 [121000, 126100]"),
            (0.5, 0.0031, 1.0, "0.500 [0.003, 1.000]"),
            (-0.0001, -2.0, 2.0, "0.0 [-2.0, 2.0]"),
            (0.0, 0.0, 0.0193, "0.0000 [0.0000, 0.0193]"),
            (2.344e20, 2.1e20, 2.6e20, "2.34e20 [2.1e20, 2.6e20]"),
            (2.346e-20, 2.1e-20, 2.6e-20, "2.35e-20 [2.1e-20, 2.6e-20]"),
        ] {
            assert_eq!(with_interval(mean, Some(Interval::new(low, high))), text);
        }
    }
}
