//! The quantity that a constraint bounds, for the axis of a figure.

/// What a constraint bounds: `limit + direction * slack`.
#[derive(Debug, PartialEq)]
pub struct Bounded {
    pub name: String,
    pub limit: f64,
    pub direction: f64,
}

impl Bounded {
    /// Its value at this `slack`.
    pub fn at(&self, slack: f64) -> f64 {
        self.limit + self.direction * slack
    }

    /// The side that stands against a plain number, or else the slack itself.
    pub fn by(constraint: &str) -> Self {
        let is_sign = |c: char| c == '<' || c == '>';
        let number = |text: &str| {
            text.trim_start_matches('=').trim().parse().ok().filter(|value: &f64| value.is_finite())
        };
        let direction = |at: usize| if constraint[at..].starts_with('>') { 1.0 } else { -1.0 };
        let on_the_right = constraint.rfind(is_sign).and_then(|at| {
            Some((&constraint[..at], number(&constraint[at + 1..])?, direction(at)))
        });
        let on_the_left = || {
            constraint.find(is_sign).and_then(|at| {
                Some((&constraint[at + 1..], number(&constraint[..at])?, -direction(at)))
            })
        };
        match on_the_right.or_else(on_the_left) {
            Some((name, limit, direction)) => {
                Self { name: name.trim_start_matches('=').trim().into(), limit, direction }
            }
            None => Self { name: "Slack".into(), limit: 0.0, direction: 1.0 },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_constraint_bounds_the_side_that_is_no_number() {
        for (text, name, limit, direction) in [
            ("service >= 0.8", "service", 0.8, 1.0),
            ("prob(wait > 20)<=5e-2", "prob(wait > 20)", 0.05, -1.0),
            ("-9 <= wait", "wait", -9.0, 1.0),
            ("0.1 > prob(wait > 20)", "prob(wait > 20)", 0.1, -1.0),
            ("cost <= 5 * served", "Slack", 0.0, 1.0),
        ] {
            assert_eq!(Bounded::by(text), Bounded { name: name.into(), limit, direction });
        }
    }
}
