//! The best solutions, as `answer.bin` holds them: in MessagePack, with every field under its name. So a
//! new field with a default needs no new format.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Manifest, layout, migration};
use crate::calls::FailedCalls;
use crate::claims::{Assessment, Baseline};
use crate::diagnostics::{Error, Result};
use crate::disk::frames::{self, Frames};
use crate::spec::ProblemInfo;
use crate::stats::{self, Interval, Moments};

/// The best solution of a problem.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Answer {
    pub cell: u32,
    pub replication: u64,
    pub x: Vec<f64>,
    /// A count of 0 means that the mean is exact.
    pub value: Moments,
    /// The distinct solutions that it was chosen from.
    pub finalists: u64,
    /// Among the calls that gave its value.
    pub failed: FailedCalls,
    /// For a problem with outputs or a baseline.
    pub details: Option<Details>,
    /// Of a mean, allowing for skew.
    pub skewed_interval: Option<Interval>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Details {
    pub assessment: Assessment,
    /// None without a baseline, or if it gave no value.
    pub baseline: Option<Baseline>,
}

impl Answer {
    /// Before it is confirmed.
    pub fn new(cell: u32, replication: u64, x: Vec<f64>) -> Self {
        Self { cell, replication, x, finalists: 1, ..Self::default() }
    }

    pub fn assessment(&self) -> Option<&Assessment> {
        self.details.as_ref().map(|details| &details.assessment)
    }

    pub fn baseline(&self) -> Option<&Baseline> {
        self.details.as_ref()?.baseline.as_ref()
    }

    /// That of a mean which is not exact.
    pub fn interval(&self) -> Option<Interval> {
        match self.assessment() {
            Some(assessment) if self.value.count > 0 => assessment.value.interval,
            _ => self.skewed_interval.or_else(|| stats::t_interval(&self.value)),
        }
    }
}

/// The closing choice of a run.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Closing {
    pub replications: u64,
    pub answers: Vec<Answer>,
    pub warnings: Vec<String>,
}

impl Closing {
    /// None if there is none yet for this number of replications.
    pub fn read(folder: &Path, manifest: &Manifest) -> Result<Option<Self>> {
        let path = layout::answer_path(folder);
        let design = &manifest.spec;
        if !path.exists() {
            return Ok(None);
        }
        let mut frames = Frames::open(&path, &manifest.fingerprint())?;
        let closing: Option<Self> = if frames.version <= migration::LAST_POSITIONAL {
            migration::read_closing(&mut frames, design)?
        } else {
            let decoded = frames.next()?.map(rmp_serde::from_slice);
            decoded.transpose().map_err(|_| frames.damage())?
        };
        let fits = |(answer, problem): (&Answer, &ProblemInfo)| {
            (answer.cell as usize) < design.cells()
                && crate::space::within(&problem.variables, &answer.x)
        };
        if !closing.iter().flat_map(|all| all.answers.iter().zip(&design.problems)).all(fits) {
            return Err(frames.damage());
        }
        Ok(closing.filter(|closing| closing.replications == design.replications))
    }

    pub fn write(&self, folder: &Path, manifest: &Manifest) -> Result<()> {
        let path = layout::answer_path(folder);
        let mut frame = vec![0; frames::HEAD];
        rmp_serde::encode::write_named(&mut frame, self)
            .map_err(|cause| Error::io("write", &path, cause))?;
        frames::create(&path, &manifest.fingerprint(), &frames::seal(frame)?)
    }
}
