//! Reads `costs`: a matrix in the spec, a CSV file or a TSPLIB file.

use super::roads::MissingMark;
use super::tsplib::{self, TsplibInstance};
use crate::diagnostics::{Result, Source};
use crate::input::{Files, Node, ReadingLog, Table, Value};
use crate::tour::read::{Blanks, CostMatrix, Distances, read_distances};
use crate::tour::{Costs, Link};

/// Sums of costs within this are far from overflow.
const LARGEST_COST: f64 = 1e200;

/// The cities, and what lies between them.
pub struct Network {
    pub costs: Costs,
    /// Where to draw each city, if that is known.
    pub map: Option<Vec<[f64; 2]>>,
    /// Those of the file.
    pub fixed_edges: Vec<Link>,
}

impl Network {
    pub fn read(table: &Table, files: &mut Files) -> Result<Self> {
        let mark = table.get("missing").map(MissingMark::read).transpose()?;
        let TsplibInstance { distances, fixed_edges, is_directed } =
            read_instance(table.get("costs"), mark, files)?;
        let mut network = match distances {
            Distances::Explicit { mut matrix, map } => {
                if let Some(MissingMark::Number(mark)) = mark {
                    mark_as_missing(&mut matrix, mark);
                }
                if matrix.values.iter().any(|cost| cost.is_finite() && cost.abs() > LARGEST_COST) {
                    let error = table.need("costs")?.place.error("a cost is too large to add up");
                    return Err(error.help("the limit is 1e200; write inf where there is no road"));
                }
                Self { costs: Costs::of_matrix(matrix), map, fixed_edges }
            }
            Distances::Coordinates(cities) => {
                table.refuse("missing", "with coordinates, which give every arc a cost")?;
                Self { map: Some(cities.map()), costs: Costs::of_cities(cities), fixed_edges }
            }
        };
        if is_directed && !network.fixed_edges.is_empty() {
            network.costs.symmetric = false;
        }
        Ok(network)
    }
}

fn read_instance(
    node: Option<&Node>,
    mark: Option<MissingMark>,
    files: &mut Files,
) -> Result<TsplibInstance> {
    let distances = match node {
        None => {
            let paper =
                Source::new("built-in costs", include_str!("../../../problems/tsp-costs.csv"));
            read_distances(&paper, Blanks::AreUnfilled, &mut ReadingLog::default())?
        }
        Some(node @ Node { value: Value::Text(name), .. }) => {
            let source = files.read(node)?;
            let name = name.to_lowercase();
            if name.ends_with(".tsp")
                || name.ends_with(".atsp")
                || source.text.contains("EDGE_WEIGHT_TYPE")
            {
                return tsplib::read(&source);
            }
            let blanks = if mark == Some(MissingMark::Blank) {
                Blanks::AreMissingArcs
            } else {
                Blanks::AreUnfilled
            };
            read_distances(&source, blanks, &mut files.log)?
        }
        Some(node) => Distances::Explicit { matrix: inline_matrix(node)?, map: None },
    };
    Ok(TsplibInstance { distances, fixed_edges: Vec::new(), is_directed: false })
}

fn inline_matrix(node: &Node) -> Result<CostMatrix> {
    let rows = node.list()?;
    for row in rows {
        if row.list()?.len() != rows.len() {
            return Err(
                row.must_be(&format!("a row of {} numbers, as the matrix is square", rows.len()))
            );
        }
    }
    CostMatrix::build(rows.len(), &node.place, |from, to| match &rows[from].list()?[to] {
        Node { value: Value::Float(f64::INFINITY), .. } => Ok(f64::INFINITY),
        cost => cost.number_where("a number, or inf for a missing arc", |_| true),
    })
}

fn mark_as_missing(matrix: &mut CostMatrix, mark: f64) {
    for (at, cost) in matrix.values.iter_mut().enumerate() {
        if *cost == mark && at / matrix.size != at % matrix.size {
            *cost = f64::INFINITY;
        }
    }
}
