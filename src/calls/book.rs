//! The calls that people are asked to make, and what they have told. The order and types of these fields
//! are the stored format.
//!
//! Each command adds one `Addition` to the file of calls, as one frame, so it is there whole or not at all.

use serde::{Deserialize, Serialize};

use super::{Outcome, Role, Signature};

/// No simulator gets a seed from here on, so a row without one has a number of its own there.
const FIRST_NON_SEED: u32 = 1 << 31;

pub fn is_seed(number: u32) -> bool {
    number < FIRST_NON_SEED
}

/// What stands for the seed of a row at this `place` that has none.
pub fn non_seed(place: usize) -> u32 {
    FIRST_NON_SEED + place as u32
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct AskedCall {
    pub x: Vec<f64>,
    pub seed: u32,
    /// The place of the confirmation that it is for.
    pub look: Option<u32>,
}

/// A confirmation. It may take several batches.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PlannedLook {
    /// The best point, or the front. Any baseline is run with them.
    pub points: Vec<Vec<f64>>,
    pub rows: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Told {
    /// At the point that was run, which may be another than was asked for, and no solution.
    Run { x: Vec<f64>, outcome: Outcome },
    /// A row that the problem has no place for: its cells, and what is wrong with them.
    LeftOut { cells: String, fault: String },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EarlierRow {
    pub told: Told,
    pub seed: Option<u32>,
    /// As in "line 7 of runs.csv".
    pub origin: String,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Addition {
    pub looks: Vec<PlannedLook>,
    pub asked: Vec<AskedCall>,
    /// By the call's place.
    pub told: Vec<(u32, Told)>,
    /// The places of earlier rows that go, in rising order, before any come.
    pub withdrawn: Vec<u32>,
    pub earlier: Vec<EarlierRow>,
}

#[derive(Default)]
pub struct Book {
    /// A call's number is one more than its place.
    pub calls: Vec<BookedCall>,
    pub looks: Vec<PlannedLook>,
    pub earlier: Vec<EarlierRow>,
}

pub struct BookedCall {
    pub asked: AskedCall,
    /// None while it is open.
    pub told: Option<Told>,
}

impl Told {
    pub fn run(&self) -> Option<(&[f64], &Outcome)> {
        if let Self::Run { x, outcome } = self { Some((x, outcome)) } else { None }
    }

    /// Why it is left out, if it is.
    pub fn fault(&self) -> Option<&str> {
        if let Self::LeftOut { fault, .. } = self { Some(fault) } else { None }
    }

    fn fit(&mut self, Signature { space, shape }: &Signature) -> bool {
        match self {
            Self::Run { x, outcome } => space.spans(x) && outcome.reshape(*shape),
            Self::LeftOut { .. } => true,
        }
    }
}

impl BookedCall {
    pub fn run(&self) -> Option<(&[f64], &Outcome)> {
        self.told.as_ref()?.run()
    }

    /// What it gave, if it was run as asked.
    pub fn as_asked(&self) -> Option<&Outcome> {
        self.run().filter(|(x, _)| *x == self.asked.x).map(|(_, outcome)| outcome)
    }

    /// A call that was run elsewhere confirms nothing.
    pub fn role(&self) -> Role {
        if self.asked.look.and(self.as_asked()).is_some() { Role::Judging } else { Role::Search }
    }
}

impl Addition {
    pub fn is_empty(&self) -> bool {
        self.asked.len() + self.told.len() + self.withdrawn.len() + self.earlier.len() == 0
    }
}

impl Book {
    /// None for one that no command could have written.
    pub fn add(&mut self, addition: Addition, signature: &Signature) -> Option<()> {
        let Addition { looks, asked, told, withdrawn, mut earlier } = addition;
        let is_solution = |x: &Vec<f64>| crate::space::within(signature.space.variables(), x);
        let is_sound =
            |look: &PlannedLook| !look.points.is_empty() && look.points.iter().all(is_solution);
        looks.iter().all(is_sound).then(|| self.looks.extend(looks))?;
        for asked in asked {
            let has_look = asked.look.is_none_or(|look| (look as usize) < self.looks.len());
            (has_look && is_solution(&asked.x))
                .then(|| self.calls.push(BookedCall { asked, told: None }))?;
        }
        for (place, mut told) in told {
            self.calls.get_mut(place as usize)?.told = Some(told.fit(signature).then_some(told)?);
        }
        let mut places = 0..;
        self.earlier
            .retain(|_| places.next().is_some_and(|at| withdrawn.binary_search(&at).is_err()));
        earlier.iter_mut().all(|row| row.told.fit(signature)).then(|| self.earlier.extend(earlier))
    }

    pub fn is_empty(&self) -> bool {
        self.calls.is_empty() && self.earlier.is_empty()
    }

    /// The numbers of the calls that have not been told.
    pub fn open(&self) -> impl Iterator<Item = usize> {
        self.calls.iter().zip(1..).filter(|(call, _)| call.told.is_none()).map(|(_, number)| number)
    }

    /// Those of one confirmation, in the order asked.
    pub fn calls_of(&self, look: usize) -> impl Iterator<Item = &BookedCall> {
        self.calls.iter().filter(move |call| call.asked.look == Some(look as u32))
    }

    /// Each earlier row that has a place, with its seed or a number that stands for one.
    pub fn earlier_runs(&self) -> impl Iterator<Item = (&[f64], u32, &Outcome)> {
        self.earlier.iter().enumerate().filter_map(|(place, row)| {
            let (x, outcome) = row.told.run()?;
            Some((x, row.seed.unwrap_or(non_seed(place)), outcome))
        })
    }

    /// Every row that was told, with what messages call it. Earlier data come first.
    pub fn rows(&self) -> impl Iterator<Item = (RowName<'_>, &Told)> {
        let calls = self.calls.iter().zip(1..);
        let calls =
            calls.filter_map(|(call, number)| Some((RowName::Call(number), call.told.as_ref()?)));
        self.earlier.iter().map(|row| (RowName::Earlier(&row.origin), &row.told)).chain(calls)
    }
}

#[derive(Clone, Copy)]
pub enum RowName<'a> {
    Call(usize),
    Earlier(&'a str),
}

impl std::fmt::Display for RowName<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Call(number) => write!(out, "call {number}"),
            Self::Earlier(origin) => out.write_str(origin),
        }
    }
}
