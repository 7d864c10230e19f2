//! The loss, as the models of its terms give it.

use crate::algorithm::auto::modelled::plan::Task;
use crate::algorithm::auto::setting::Distance;
use crate::surrogate::{Frame, OutputModels, Point};

pub struct Surface<'a> {
    pub task: Task<'a>,
    pub distance: Distance<'a>,
    /// The trust region.
    pub frame: Frame,
    pub models: OutputModels,
}

impl Surface<'_> {
    pub fn point(&self, x: &[f64]) -> Point {
        self.frame.point(self.task.space, x)
    }

    /// At `x`, if the components have these values. Infinite where the objective has none.
    pub fn loss(&self, x: &[f64], components: &[f64]) -> f64 {
        let value = self.distance.figure.value(x, &self.models.outputs(components));
        if value.is_finite() { self.distance.sign * value } else { f64::INFINITY }
    }
}
