//! A finished replication, as the journal holds it. The order and types of these fields are the stored format.

use serde::{Deserialize, Serialize};

use super::Answer;
use super::series::{Counts, Values};
use crate::algorithm::{Proposals, Search, Status, Stop};
use crate::claims::{Assessment, Front};
use crate::spec::ProblemInfo;

/// A finished replication.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub cell: u32,
    /// From 0.
    pub replication: u64,
    pub start_value: f64,
    pub first_success: Option<Moment>,
    pub end: Moment,
    pub stop: Stop,
    pub x: Vec<f64>,
    pub value: f64,
    /// None where the value is exact.
    pub value_se: Option<f64>,
    pub clipped: u64,
    pub series: Series,
    pub trace: Vec<TraceRow>,
    #[serde(skip)]
    pub notes: Notes,
    /// With several objectives. It follows the notes, in MessagePack.
    #[serde(skip)]
    pub front: Option<Front>,
}

/// What follows a record in its frame, from format 3 on.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Notes {
    pub proposals: Proposals,
    /// Whether the held-out means meet the constraints on outputs, if there are any.
    pub feasible: Option<bool>,
}

/// How far a replication has got.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    pub iteration: u64,
    pub observations: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Series {
    pub iteration: Counts,
    pub observations: Counts,
    pub sample_size: Counts,
    pub value: Values,
    /// NaN for none. Only the first replication has it, as it is the same in all.
    pub temperature: Values,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TraceRow {
    pub current: Vec<f64>,
    pub recommended: Vec<f64>,
    pub status: Status,
}

struct StoredRecord<'a>(&'a Record);

impl Serialize for StoredRecord<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(record) = *self;
        let Some(front) = &record.front else {
            return (record, record.notes).serialize(serializer);
        };
        let front = rmp_serde::to_vec_named(front).map_err(serde::ser::Error::custom)?;
        (record, record.notes, front).serialize(serializer)
    }
}

impl Record {
    /// What its frame holds.
    pub fn stored(&self) -> impl Serialize {
        StoredRecord(self)
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let (mut record, rest): (Self, _) = postcard::take_from_bytes(bytes).ok()?;
        if !rest.is_empty() {
            let (notes, rest) = postcard::take_from_bytes(rest).ok()?;
            record.notes = notes;
            if !rest.is_empty() {
                record.front = Some(rmp_serde::from_slice(postcard::from_bytes(rest).ok()?).ok()?);
            }
        }
        Some(record)
    }

    /// The one search of `optimize`, whose only checkpoint is its end. A study has no `search`.
    pub fn of_answer(
        answer: &Answer,
        end: Moment,
        stop: Stop,
        search: Option<&dyn Search>,
    ) -> Self {
        let mut series = Series::default();
        series.iteration.push(end.iteration);
        series.observations.push(end.observations);
        series.sample_size.push(search.map_or(1, |own| own.status().sample_size));
        series.value.push(answer.value.mean);
        Self {
            // The start is not judged.
            start_value: f64::NAN,
            end,
            stop,
            x: answer.x.clone(),
            value: answer.value.mean,
            // One observation has an error, but none that can be known.
            value_se: (answer.value.count > 0
                || answer.is_provisional
                || answer.front.iter().any(|front| front.samples() > 0))
            .then(|| answer.standard_error().unwrap_or(f64::NAN)),
            clipped: search.map_or(0, Search::clipped),
            series,
            front: answer.front.clone(),
            notes: Notes {
                proposals: search.map(Search::proposals).unwrap_or_default(),
                feasible: answer.assessment().and_then(Assessment::is_feasible),
            },
            ..Self::default()
        }
    }

    /// Whether everything in it has the shape that its problem calls for.
    pub(super) fn fits(&self, problem: &ProblemInfo) -> bool {
        let Series { iteration, observations, sample_size, value, temperature } = &self.series;
        let points = problem.checkpoints.len();
        let mut solutions =
            self.trace.iter().flat_map(|row| [&row.current, &row.recommended]).chain([&self.x]);
        [iteration, observations, sample_size].iter().all(|counts| counts.len() == points)
            && value.checked_len() == Some(points)
            && temperature.checked_len().is_some()
            && self.front.iter().all(|front| super::front::fits(front, problem))
            && solutions.all(|x| crate::space::within(&problem.variables, x))
    }
}
