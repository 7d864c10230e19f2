//! The best solutions, as `answer.bin` holds them: in MessagePack, with every field under its name. So a
//! new field with a default needs no new format.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Manifest, WhatIf, layout, migration};
use crate::calls::FailedCalls;
use crate::claims::{Assessment, Baseline, Calibration, Estimate, Front, Origin, Standing};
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
    #[serde(default)]
    pub origin: Origin,
    #[serde(default)]
    pub challenger: Option<Challenger>,
    /// Its gain over the confirmed answer that it replaces.
    #[serde(default)]
    pub improvement: Option<Estimate>,
    /// Why the guarantee of `select` is withdrawn, and the cure.
    #[serde(default)]
    pub objection: Option<String>,
    /// The answer before each raise, oldest first.
    #[serde(default)]
    pub earlier: Vec<EarlierAnswer>,
    /// Of a `fit`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calibration: Option<Calibration>,
    /// With several objectives. `x` is then its first point, and `value` its hypervolume or NaN.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub front: Option<Front>,
    /// Whether a study has yet to confirm it. Its figures are then those of the rows that it was chosen by.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_provisional: bool,
    /// Of a study, the number of the look whose level its verdicts have.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub look: Option<usize>,
}

/// What the search recommends, where that is not the answer.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Challenger {
    pub x: Vec<f64>,
    pub assessment: Assessment,
    /// Over the answer.
    pub gain: Estimate,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EarlierAnswer {
    /// All that had been spent by then.
    pub observations: u64,
    pub x: Vec<f64>,
    pub value: Estimate,
    pub constraints: Vec<Standing>,
    pub is_confirmed: bool,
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

    /// The fresh observations behind its figures. None are where all are exact.
    pub fn samples(&self) -> u64 {
        if self.is_provisional {
            return 0;
        }
        let is_sampled = |found: &&Assessment| {
            found.outputs.iter().chain(found.figures()).any(|each| !each.estimate.is_exact)
        };
        self.assessment().filter(is_sampled).map_or(self.value.count, |found| found.samples)
    }

    pub fn estimate(&self) -> Estimate {
        match self.value.count {
            0 => {
                Estimate { is_exact: self.failed.failures == 0, ..Estimate::exact(self.value.mean) }
            }
            _ => Estimate {
                mean: self.value.mean,
                interval: self.interval(),
                is_exact: false,
                is_figure: self.assessment().is_some_and(|found| found.value.is_figure),
            },
        }
    }

    /// Completes "the best solution ...", unless it is confirmed.
    pub fn shortfall(&self) -> Option<String> {
        if self.is_provisional {
            return Some("is unconfirmed until fresh runs of it are in".into());
        }
        let is_single = self.value.count == 1 && self.interval().is_none();
        let single = is_single.then(|| "has only one fresh observation".to_owned());
        let withheld = self.is_withheld().then(|| "has no interval for its value".to_owned());
        self.failed
            .shortfall()
            .or(self.assessment().and_then(Assessment::unmet))
            .or(single)
            .or(withheld)
    }

    fn is_withheld(&self) -> bool {
        self.assessment().is_some_and(|found| found.value.is_withheld())
    }

    pub fn is_confirmed(&self) -> bool {
        self.shortfall().is_none()
    }

    /// As a later answer lists it.
    pub fn in_retrospect(&self, observations: u64) -> EarlierAnswer {
        EarlierAnswer {
            observations,
            x: self.x.clone(),
            value: self.estimate(),
            constraints: self
                .assessment()
                .map(|found| found.constraints.clone())
                .unwrap_or_default(),
            is_confirmed: self.is_confirmed(),
        }
    }

    fn solutions(&self) -> impl Iterator<Item = &Vec<f64>> {
        let earlier = self.earlier.iter().map(|earlier| &earlier.x);
        [&self.x].into_iter().chain(self.challenger.iter().map(|each| &each.x)).chain(earlier)
    }

    pub fn standard_error(&self) -> Option<f64> {
        self.value.se().filter(|_| !self.is_provisional)
    }

    /// That of a mean which is not exact.
    pub fn interval(&self) -> Option<Interval> {
        match self.assessment() {
            _ if self.is_provisional => None,
            Some(assessment) if self.value.count > 0 => assessment.value.interval,
            _ => self.skewed_interval.or_else(|| stats::t_interval(&self.value)),
        }
    }
}

/// The closing choice of a run.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Closing {
    pub replications: u64,
    pub answers: Vec<Answer>,
    pub warnings: Vec<String>,
    /// The stages of `optimize` up to the one that it closes. None in formats up to 4.
    #[serde(default)]
    pub stages: Option<usize>,
    /// In place of any answers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub what_if: Option<WhatIf>,
}

impl Closing {
    pub fn is_provisional(&self) -> bool {
        self.answers.iter().any(|answer| answer.is_provisional)
    }

    /// How many of the stages it closes. A later one is a raise that has yet to end.
    pub fn closed_stages(&self, manifest: &Manifest) -> usize {
        self.stages
            .unwrap_or_else(|| manifest.stages().iter().filter(|stage| !stage.compares()).count())
    }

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
                && answer.front.iter().all(|front| super::front::fits(front, problem))
                && answer.solutions().all(|x| crate::space::within(&problem.variables, x))
        };
        let is_whole = |all: &Self| {
            all.answers.iter().zip(&design.problems).all(fits)
                && all.what_if.iter().all(|own| own.fits(design))
        };
        if !closing.iter().all(is_whole) {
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
