//! One observation, in its parts.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Something for each part of an observation: its numbers, or their formulas, moments or samples.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Row<T = f64> {
    /// If this or a slack is a figure, one run's value of it is that of a sample of one, or else 0.
    pub objective: T,
    pub outputs: Box<[T]>,
    /// Of the constraints on outputs.
    pub slacks: Box<[T]>,
    /// Any objectives after the first, and then what statistics are taken of, unless that is an output.
    pub arguments: Box<[T]>,
}

/// A place in a [`Row`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Column {
    Objective,
    Output(usize),
    Slack(usize),
    Argument(usize),
}

/// The sizes of a row's parts, which a stored row does not hold itself.
#[derive(Debug, Clone, Copy, Default)]
pub struct RowShape {
    pub outputs: usize,
    pub slacks: usize,
    pub arguments: usize,
}

impl RowShape {
    pub fn width(self) -> usize {
        1 + self.outputs + self.slacks + self.arguments
    }
}

impl<T> Row<T> {
    /// With an objective and nothing else.
    #[inline]
    pub fn plain(objective: T) -> Self {
        Self {
            objective,
            outputs: Box::default(),
            slacks: Box::default(),
            arguments: Box::default(),
        }
    }

    /// In the order in which they are stored.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        [&self.objective]
            .into_iter()
            .chain(&self.outputs)
            .chain(&self.slacks)
            .chain(&self.arguments)
    }

    /// In the order of `iter`.
    pub fn columns(&self) -> impl Iterator<Item = Column> + use<T> {
        let outputs = (0..self.outputs.len()).map(Column::Output);
        let slacks = (0..self.slacks.len()).map(Column::Slack);
        let arguments = (0..self.arguments.len()).map(Column::Argument);
        [Column::Objective].into_iter().chain(outputs).chain(slacks).chain(arguments)
    }

    pub fn get(&self, column: Column) -> Option<&T> {
        match column {
            Column::Objective => Some(&self.objective),
            Column::Output(at) => self.outputs.get(at),
            Column::Slack(at) => self.slacks.get(at),
            Column::Argument(at) => self.arguments.get(at),
        }
    }

    pub fn get_mut(&mut self, column: Column) -> Option<&mut T> {
        match column {
            Column::Objective => Some(&mut self.objective),
            Column::Output(at) => self.outputs.get_mut(at),
            Column::Slack(at) => self.slacks.get_mut(at),
            Column::Argument(at) => self.arguments.get_mut(at),
        }
    }

    /// All that the goal rests on, but for any outputs that only a statistic reads.
    pub fn deciding(&self) -> impl Iterator<Item = &T> {
        [&self.objective].into_iter().chain(&self.slacks).chain(&self.arguments)
    }

    pub fn map<U>(&self, change: impl Fn(&T) -> U) -> Row<U> {
        let [outputs, slacks, arguments] = [&self.outputs, &self.slacks, &self.arguments]
            .map(|part| part.iter().map(&change).collect());
        Row { objective: change(&self.objective), outputs, slacks, arguments }
    }
}

impl Row {
    /// A row of the same shape, with what `make` gives for each column.
    pub fn map_columns<U>(&self, make: impl Fn(Column) -> U) -> Row<U> {
        Row {
            objective: make(Column::Objective),
            outputs: (0..self.outputs.len()).map(|at| make(Column::Output(at))).collect(),
            slacks: (0..self.slacks.len()).map(|at| make(Column::Slack(at))).collect(),
            arguments: (0..self.arguments.len()).map(|at| make(Column::Argument(at))).collect(),
        }
    }
}

/// As one list of numbers.
impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// It takes all but the objective for outputs, until it is given its shape.
impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match &Vec::deserialize(deserializer)?[..] {
            [objective, rest @ ..] => Ok(Self { outputs: rest.into(), ..Self::plain(*objective) }),
            [] => Err(serde::de::Error::custom("a row is empty")),
        }
    }
}

impl Row {
    /// For a row that has just been read. Returns whether it has just enough numbers.
    pub fn reshape(&mut self, RowShape { outputs, slacks, arguments }: RowShape) -> bool {
        let fits = self.outputs.len() == outputs + slacks + arguments;
        if fits && slacks + arguments > 0 {
            self.arguments = self.outputs[outputs + slacks..].into();
            self.slacks = self.outputs[outputs..][..slacks].into();
            self.outputs = self.outputs[..outputs].into();
        }
        fits
    }
}

impl<T: Default> Row<T> {
    /// Adds each cell of `other` to ours. A part that we lack begins from defaults.
    pub fn absorb<U>(&mut self, other: &Row<U>, add: impl Fn(&mut T, &U)) {
        add(&mut self.objective, &other.objective);
        for (ours, theirs) in [
            (&mut self.outputs, &other.outputs),
            (&mut self.slacks, &other.slacks),
            (&mut self.arguments, &other.arguments),
        ] {
            if ours.is_empty() {
                *ours = theirs.iter().map(|_| T::default()).collect();
            }
            ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| add(ours, theirs));
        }
    }
}
