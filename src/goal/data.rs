//! The data that a `fit` matches the outputs' means to. The names of these fields are the stored format.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FitData {
    /// As the spec names it.
    pub file: String,
    pub series: Vec<DataSeries>,
    /// The column that labels the rows, if there is one.
    pub axis: Option<DataAxis>,
}

/// The observed values of one output.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DataSeries {
    pub name: String,
    pub unit: Option<String>,
    /// Whether the file gives each value's standard deviation, which is then its scale.
    pub has_sd: bool,
    pub points: Vec<DataPoint>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct DataPoint {
    /// Its place among the outputs, and among the rows of the file.
    pub output: usize,
    pub row: usize,
    pub value: f64,
    /// What its difference from the mean is divided by.
    pub scale: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DataAxis {
    pub name: String,
    /// For each row.
    pub labels: Vec<String>,
}

impl FitData {
    pub fn points(&self) -> impl Iterator<Item = &DataPoint> + Clone {
        self.series.iter().flat_map(|series| &series.points)
    }
}
