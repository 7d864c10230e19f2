//! Points that people have run, and those that they are asked to run. The first may lie between the steps
//! of a variable, where a model can use them although they are no solutions.

use super::{Domain, Space, Variable};

/// Two values are the same within this share of their range, as a spreadsheet saves only so many digits.
const SAME_VALUE: f64 = 1e-7;

impl Domain {
    /// What a point holds for this `value` of a numeric variable. None beyond its ends.
    pub fn holding(&self, value: f64) -> Option<f64> {
        let held = match self {
            Self::Stepped(stepped) => Some(stepped.index_of(value))
                .filter(|index| !index.is_nan())
                .unwrap_or((value - stepped.value(0.0)) / stepped.spacing()),
            _ => value,
        };
        self.spans(&[held]).then_some(held)
    }

    /// As `contains`, with the numbers between its steps.
    fn spans(&self, x: &[f64]) -> bool {
        let [low, high] = self.ends();
        if self.is_numeric() { (low..=high).contains(&x[0]) } else { self.contains(x) }
    }

    /// Whether what was `told` is what was `asked`, but for the digits that were lost on the way.
    pub fn is_kept(&self, asked: f64, told: f64) -> bool {
        let is_near = || (self.fraction_of(asked) - self.fraction_of(told)).abs() <= SAME_VALUE;
        self.number(asked) == told || matches!(self, Self::Real { .. }) && is_near()
    }
}

impl Space {
    /// Whether each number of `x` lies within its variable's range.
    pub(crate) fn spans(&self, x: &[f64]) -> bool {
        let spans = |(at, variable): (usize, &Variable)| {
            variable.domain.spans(&x[at..at + variable.width()])
        };
        x.len() == self.dimension && self.slots().all(spans)
    }

    /// With each real as it is shown to people, and any other number on its nearest step.
    pub(crate) fn rounded(&self, x: &[f64]) -> Vec<f64> {
        let mut rounded = x.to_vec();
        for (at, variable) in self.slots() {
            rounded[at] = match variable.domain {
                Domain::Real { min, max, .. } => {
                    let short = variable.short_text(&x[at..]).parse().unwrap_or(x[at]);
                    short.clamp(min, max) + 0.0
                }
                _ => x[at].round() + 0.0,
            };
        }
        self.settle(&mut rounded);
        rounded
    }
}
