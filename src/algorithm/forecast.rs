//! The work that a replication has ahead of it, found by walking its schedules.

use serde::Serialize;

use crate::diagnostics::Result;

/// Past its patience, a forecast's stride is one part in this many of the iterations so far.
const STRIDE_PARTS: u64 = 1000;

/// When a replication must end.
#[derive(Debug, Clone, Copy)]
pub struct Horizon {
    pub iterations: Option<u64>,
    pub budget: Option<u64>,
    /// How many iterations a forecast looks at one by one, before it takes growing strides.
    pub patience: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub struct Work {
    pub iterations: f64,
    pub observations: f64,
}

/// The work if every iteration is as cheap as it can be, and as expensive. A void proposal or a stall
/// can make it less.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub cheap: Work,
    pub expensive: Work,
}

impl Forecast {
    pub fn certain(work: Work) -> Self {
        Self { cheap: work, expensive: work }
    }
}

impl Horizon {
    /// Adds up `cost(k, stride)`: the observations of iteration `k`, which stands for `stride`
    /// iterations around it, or None if the search stops there.
    pub fn walk(self, mut cost: impl FnMut(u64, u64) -> Result<Option<f64>>) -> Result<Work> {
        let last = self.iterations.unwrap_or(crate::diagnostics::limits::RUN_LENGTH);
        let budget = self.budget.map_or(f64::INFINITY, |budget| budget as f64);
        let mut done = 0;
        let mut observations = 0.0;
        while done < last {
            // The last iteration is always looked at, as a schedule is often at its worst there.
            let before_last = last - done - 1;
            let stride = if done < self.patience {
                1
            } else {
                (done / STRIDE_PARTS).min(before_last).max(1)
            };
            let Some(each) = cost(done + 1 + stride / 2, stride)? else { break };
            let affordable = ((budget - observations) / each).min(stride as f64) as u64;
            done += affordable;
            observations += each * affordable as f64;
            if affordable < stride {
                break;
            }
        }
        Ok(Work { iterations: done as f64, observations })
    }
}
