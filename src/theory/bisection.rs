//! Solves a monotone equation by a fixed number of halvings.

/// The lower end of the bracket around the point at which `is_too_low` stops holding.
pub fn bisect(mut low: f64, mut high: f64, steps: usize, is_too_low: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..steps {
        let middle = f64::midpoint(low, high);
        if is_too_low(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}
