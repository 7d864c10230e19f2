//! The observations that a folder lists, from its files of calls.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use super::{Manifest, PlannedReplication, layout};
use crate::calls::{Asker, AskerSummary, Book, CallLog, Observation, ObservedPoint, Outcome, Role};
use crate::diagnostics::Result;
use crate::space::{PointIndex, Space};
use crate::spec::Design;

/// An observation whose call has returned.
pub struct Listed<'a> {
    /// None in the closing choice among replications, and for earlier data.
    pub origin: Option<PlannedReplication>,
    /// From 1, within its replication, the closing choice or the earlier data.
    pub number: u64,
    pub role: Role,
    pub x: &'a [f64],
    /// Equal for equal solutions within one replication.
    pub point: u32,
    pub seed: u32,
    pub outcome: &'a Outcome,
}

#[derive(Default)]
pub struct ObservationTally {
    pub rows: u64,
    /// Those of them that are no earlier data.
    pub observations: u64,
    pub failures: u64,
    pub infeasible: u64,
}

pub struct Observations {
    logs: Vec<CallLog>,
    /// For each problem: who asked, in order, and which of `logs` holds their requests.
    askers: Vec<BTreeMap<Asker, usize>>,
    deterministic: Vec<bool>,
}

impl Observations {
    pub fn load(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let design = &manifest.spec;
        let fingerprint = manifest.fingerprint();
        let signatures = design.signatures()?;
        let files = layout::call_files(folder).into_iter().filter(|_| design.lists_any());
        let logs = files.map(|file| CallLog::read(&file.path, &fingerprint, &signatures));
        let logs: Vec<CallLog> = logs.collect::<Result<_>>()?;
        let mut found = Vec::new();
        for (at, log) in logs.iter().enumerate() {
            let ours = log.askers().filter(|summary| belongs(summary.asker, design));
            for AskerSummary { asker, problem, requests } in ours {
                found.push((requests, at, asker, problem));
            }
        }
        // A replication that was begun in one shard and replayed in another counts where it got furthest.
        found.sort_unstable();
        let mut askers = vec![BTreeMap::new(); signatures.len()];
        for (_, at, asker, problem) in found {
            askers[problem].insert(asker, at);
        }
        let deterministic = design
            .problems
            .iter()
            .map(|problem| problem.has_exact && problem.is_simulator() && !problem.is_manual);
        Ok(Self { logs, askers, deterministic: deterministic.collect() })
    }

    pub fn exist(&self) -> bool {
        !self.logs.is_empty()
    }

    pub fn book(&self) -> Option<&Book> {
        self.logs.first().map(|log| &log.book)
    }

    pub fn lists(&self, problem: usize, cell: usize, replication: u64) -> bool {
        self.askers[problem].contains_key(&Asker::Replication { cell: cell as u32, replication })
    }

    /// Passes a problem's observations to `take`, in the order asked. A call that is under way
    /// leaves a gap in the numbers. A deterministic point is listed once for each replication.
    pub fn each<'a>(&'a self, problem: usize, mut take: impl FnMut(Listed<'a>)) {
        let mut number = 0;
        let mut before = None;
        for (&asker, &log) in &self.askers[problem] {
            let origin = match asker {
                Asker::Replication { cell, replication } => {
                    Some(PlannedReplication { cell: cell as usize, replication })
                }
                Asker::Closing { .. } | Asker::Earlier => None,
            };
            if std::mem::replace(&mut before, origin) != origin {
                number = 0;
            }
            let mut points = HashSet::new();
            self.logs[log].each_observation(
                asker,
                |Observation { role, x, point, seed, outcome }| {
                    if self.deterministic[problem] && !points.insert(point) {
                        return;
                    }
                    number += 1;
                    if let Some(outcome) = outcome {
                        take(Listed { origin, number, role, x, point, seed, outcome });
                    }
                },
            );
        }
    }

    /// A problem's observations, gathered by point over all replications.
    pub fn points(&self, problem: usize, space: &Space) -> Vec<ObservedPoint> {
        let mut index = PointIndex::new(space);
        let mut calls: Vec<Vec<(u32, Outcome)>> = Vec::new();
        self.each(problem, |listed| {
            let at = index.insert(listed.x);
            calls.resize_with(index.len(), Vec::new);
            calls[at].push((listed.seed, listed.outcome.clone()));
        });
        calls
            .into_iter()
            .enumerate()
            .map(|(at, calls)| ObservedPoint::new(index.point(at), calls))
            .collect()
    }

    pub fn failed_at(&self, problem: usize, x: &[f64]) -> bool {
        let mut failed = false;
        self.each(problem, |listed| failed |= listed.x == x && listed.outcome.failure().is_some());
        failed
    }

    pub fn tally(&self, problem: usize) -> ObservationTally {
        let mut tally = ObservationTally::default();
        self.each(problem, |listed| {
            tally.rows += 1;
            tally.observations += u64::from(listed.role != Role::Earlier);
            tally.infeasible += u64::from(*listed.outcome == Outcome::Infeasible);
            tally.failures += u64::from(listed.outcome.failure().is_some());
        });
        tally
    }
}

/// A closing choice is outdated once the run has been extended.
fn belongs(asker: Asker, design: &Design) -> bool {
    match asker {
        Asker::Replication { cell, replication } => {
            (cell as usize) < design.cells() && replication < design.replications
        }
        Asker::Closing { replications, .. } => replications == design.replications,
        Asker::Earlier => true,
    }
}
