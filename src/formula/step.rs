//! The steps that a formula is made of, and what their operators do.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Ln,
    Log10,
    Exp,
    Sqrt,
    Abs,
    Floor,
    Ceil,
    Round,
    Sin,
    Cos,
    Tan,
    /// The value itself if it is at least zero, otherwise NaN. Guards a distribution's parameter.
    NonNegative,
    /// These change nothing. They mark the value as an output, an input that is drawn, a condition under
    /// `prob`, or a named measure.
    Output,
    Drawn,
    Chance,
    Measure,
    /// Statistics. As steps, they give their value for a sample of one run.
    Mean,
    Sd,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Ln => libm::log(a),
            Self::Log10 => libm::log10(a),
            Self::Exp => crate::numeric::exp::exp(a),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Ceil => a.ceil(),
            Self::Round => a.round(),
            Self::Sin => libm::sin(a),
            Self::Cos => libm::cos(a),
            Self::Tan => libm::tan(a),
            Self::NonNegative if a >= 0.0 => a,
            Self::NonNegative => f64::NAN,
            Self::Output | Self::Drawn | Self::Chance | Self::Measure | Self::Mean => a,
            Self::Sd => 0.0 * a.abs(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    /// Statistics, as in `Unary`. The second operand is a constant share.
    Quantile,
    Cvar,
}

impl Binary {
    pub fn compares(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Equal | Self::NotEqual)
    }

    /// A NaN operand always gives NaN, so that a broken value cannot hide behind `min` or `<`.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let unless_nan = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => unless_nan(libm::pow(a, b)),
            Self::Min => unless_nan(if b < a { b } else { a }),
            Self::Max => unless_nan(if b > a { b } else { a }),
            Self::Less => unless_nan(f64::from(a < b)),
            Self::LessOrEqual => unless_nan(f64::from(a <= b)),
            Self::Equal => unless_nan(f64::from(a == b)),
            Self::NotEqual => unless_nan(f64::from(a != b)),
            Self::Quantile | Self::Cvar => a,
        }
    }
}

#[inline(always)]
pub(super) fn select(condition: f64, yes: f64, no: f64) -> f64 {
    match condition {
        0.0 => no,
        _ if condition.is_nan() => f64::NAN,
        _ => yes,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Draw {
    Uniform,
    Normal,
    Exponential,
    /// With the step that gives its mean.
    Poisson(usize),
}

/// One step. Operands are the positions of earlier steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// The bits of a float, so that steps can be hashed.
    Constant(u64),
    Iteration,
    Input(usize),
    /// The number that a choice stands for: the input's slot, and where its table starts.
    Lookup(usize, usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    If(usize, usize, usize),
    /// A distribution, and the number of the draw.
    Draw(Draw, u32),
}

impl Step {
    pub(super) fn constant(self) -> Option<f64> {
        match self {
            Self::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether it calls a statistic other than `prob`, or names a measure.
    pub(super) fn is_statistic(self) -> bool {
        matches!(
            self,
            Self::Unary(Unary::Mean | Unary::Sd | Unary::Measure, _)
                | Self::Binary(Binary::Quantile | Binary::Cvar, ..)
        )
    }

    pub(super) fn operands(mut self) -> impl Iterator<Item = usize> {
        let mut operands = [None; 3];
        operands.iter_mut().zip(self.operands_mut()).for_each(|(copy, own)| *copy = Some(*own));
        operands.into_iter().flatten()
    }

    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        match self {
            Self::Unary(_, a) | Self::Draw(Draw::Poisson(a), _) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::If(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None, None, None],
        }
        .into_iter()
        .flatten()
    }
}
