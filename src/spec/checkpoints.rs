//! The moments at which a replication's recommendation is recorded.

use serde::{Deserialize, Serialize};

use crate::diagnostics::{Result, limits};
use crate::input::{Node, Value};

/// By default, a run up to this long has a checkpoint at every count.
const ALL_ITERATIONS_UP_TO: u64 = 1000;
const ALL_OBSERVATIONS_UP_TO: u64 = 200;
/// A longer one has steps that are even on a logarithmic axis, and others that are on a linear one.
const LOGARITHMIC_STEPS: u32 = 110;
const LINEAR_STEPS: u32 = 100;
/// Where judging takes real simulation, there are only so many, at the squares of even steps.
const COSTLY_STEPS: u32 = 10;

/// Rising counts of iterations or of observations.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Checkpoints {
    Every { every_until: u64 },
    List(Vec<u64>),
}

impl Checkpoints {
    /// `length` counts the `unit`, and `costly` says that judging a solution takes real simulation.
    pub(super) fn read(node: Option<&Node>, length: u64, unit: &str, costly: bool) -> Result<Self> {
        let Some(node) = node else {
            return Ok(Self::default(length, unit == "iterations", costly));
        };
        if let Value::Text(_) = node.value {
            node.word(&["all"])?;
            return Ok(Self::Every { every_until: length });
        }
        let mut points = Vec::new();
        for item in node.list().map_err(|_| node.must_be("a list of counts, or \"all\""))? {
            points.push(item.count(0..=limits::RUN_LENGTH)?);
            if points.last() > Some(&length) {
                return Err(
                    item.must_be(&format!("at most {length}, as checkpoints count {unit} here"))
                );
            }
        }
        if points.is_empty() {
            return Err(node.must_be("a list of at least one count, or \"all\""));
        }
        Ok(Self::sorted(points))
    }

    fn default(length: u64, iterations: bool, costly: bool) -> Self {
        let at = |share: f64| ((length as f64 * share).round() as u64).clamp(1, length);
        if costly {
            let share = |i: u32| f64::from(i * i) / f64::from(COSTLY_STEPS * COSTLY_STEPS);
            return Self::sorted((1..=COSTLY_STEPS).map(share).map(at).collect());
        }
        let short = if iterations { ALL_ITERATIONS_UP_TO } else { ALL_OBSERVATIONS_UP_TO };
        if length <= short {
            return Self::Every { every_until: length };
        }
        let logarithmic = (0..=LOGARITHMIC_STEPS)
            .map(|i| libm::pow(length as f64, f64::from(i) / f64::from(LOGARITHMIC_STEPS) - 1.0));
        let linear = (1..=LINEAR_STEPS).map(|i| f64::from(i) / f64::from(LINEAR_STEPS));
        Self::sorted(logarithmic.chain(linear).map(at).collect())
    }

    fn sorted(mut points: Vec<u64>) -> Self {
        points.sort_unstable();
        points.dedup();
        Self::List(points)
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Every { every_until } => *every_until as usize,
            Self::List(points) => points.len(),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<u64> {
        match self {
            Self::Every { every_until } => {
                Some(index as u64 + 1).filter(|point| point <= every_until)
            }
            Self::List(points) => points.get(index).copied(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        (0..).map_while(|index| self.get(index))
    }
}
