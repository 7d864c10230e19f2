//! Maximize the size of the peaks function under multiplicative noise (Lecchini-Visintini, Lygeros
//! and Maciejowski, 2010, section V).

use std::sync::Arc;

use super::{Definition, Fault, ObjectiveRange, Picture, Problem, ProblemKind, Sense};
use crate::diagnostics::Result;
use crate::input::{Files, Key, Table};
use crate::numeric::exp::decay;
use crate::numeric::simd::vectorized;
use crate::random::Batch;
use crate::random::variates::StandardNormal;
use crate::space::{Space, Variable};

pub const KIND: ProblemKind = ProblemKind {
    name: "peaks",
    keys: &[&[
        Key::number("noise_variance", "The variance of X in the observation (1 + X) U.").or("0.25")
    ]],
    read,
};

/// The greatest size of the peaks function.
const SUMMIT: f64 = 8.106_213_589_44;

struct Peaks {
    space: Space,
    sd: f64,
}

fn read(table: &mut Table, _: &mut Files) -> Result<Definition> {
    let sd = table.need("noise_variance")?.non_negative()?.sqrt();
    let space = Space::new(["x1", "x2"].map(|name| Variable::real(name, -3.0, 3.0)).into())?;
    Ok(Definition {
        noise_free: sd == 0.0,
        finite: true,
        quantity: "height U",
        range: Some(ObjectiveRange { low: 0.0, high: 1.0 }),
        optimum: Some(1.0),
        tolerance: 0.1,
        picture: Picture::Peaks,
        ..Definition::built_in(Arc::new(Peaks { space, sd }))
    })
}

/// U, which is 1 at the summit.
#[inline(always)]
pub fn height(a: f64, b: f64) -> f64 {
    vectorized(
        #[inline(always)]
        move || {
            let v = 3.0 * (1.0 - a) * (1.0 - a) * decay(a * a + (b + 1.0) * (b + 1.0))
                - 10.0 * (a / 5.0 - a * a * a - b * b * b * b * b) * decay(a * a + b * b)
                - decay((a + 1.0) * (a + 1.0) + b * b) / 3.0;
            v.abs() / SUMMIT
        },
    )
}

impl Problem for Peaks {
    fn space(&self) -> &Space {
        &self.space
    }

    fn observe(&self, x: &[f64], batch: &Batch<'_>, out: &mut [f64]) -> Result<(), Fault> {
        let mean = height(x[0], x[1]);
        if self.sd == 0.0 {
            out.fill(mean);
        } else {
            let sd = mean * self.sd;
            batch.fill::<StandardNormal>(0, out, move |noise| mean + sd * noise);
        }
        Ok(())
    }

    fn sense(&self) -> Sense {
        Sense::Max
    }

    fn exact(&self, x: &[f64]) -> Option<f64> {
        Some(height(x[0], x[1]))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_summit_has_height_one() {
        assert!((super::height(-0.009_317_6, 1.581_368) - 1.0).abs() < 1e-10);
    }
}
