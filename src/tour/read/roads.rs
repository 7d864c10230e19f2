//! Reads which arcs are missing and which edges are fixed.

use crate::diagnostics::Result;
use crate::input::{Key, Node, ReadingLog, Shape, Table, Value};
use crate::tour::{Costs, Link, Roads, Route};
use crate::wording::number;
use crate::wording::phrase::counted;

pub const MISSING_KEY: Key = Key::new(
    "missing",
    Shape::Either(&[Shape::Number, Shape::Word(&["blank"])]),
    "What marks a missing arc in `costs`, besides inf: a number such as -1, or \"blank\".",
);
pub const FIXED_EDGES_KEY: Key = Key::new(
    "fixed_edges",
    Shape::List(&Shape::List(&Shape::Count)),
    "Pairs of cities, as in [[1, 5]], that every tour must join.",
);

/// What stands for a missing arc.
#[derive(Clone, Copy, PartialEq)]
pub enum MissingMark {
    Number(f64),
    /// An empty cell, or one with `-` or `NA`.
    Blank,
}

impl MissingMark {
    pub fn read(node: &Node) -> Result<Self> {
        let mark = match node.value {
            Value::Float(f64::INFINITY) => Ok(Self::Number(f64::INFINITY)),
            Value::Text(_) => node.word(&["blank"]).map(|_| Self::Blank),
            _ => node.number().map(Self::Number),
        };
        mark.map_err(|_| node.must_be("a number without quotes, or \"blank\" for cells that are empty or hold `-` or `NA`"))
    }
}

/// The pairs of `fixed_edges`, among `size` cities.
pub fn read_fixed_edges(node: &Node, size: usize) -> Result<Vec<Link>> {
    let edge = |pair: &Node| {
        let city = |node: &Node| node.count(1..=size as u64).ok().map(|number| number as usize - 1);
        let cities: Vec<Option<usize>> = pair.one_or_many().iter().map(city).collect();
        match cities[..] {
            [Some(from), Some(to)] if from != to => Ok(Link { from, to }),
            _ => Err(pair.must_be(&format!(
                "a list of pairs of different cities from 1 to {size}, as in [[1, 2]]"
            ))),
        }
    };
    node.list()?.iter().map(edge).collect()
}

/// None if every tour may be driven.
pub fn roads_of(
    costs: &Costs,
    route: Route,
    fixed: Vec<Link>,
    table: &Table,
    log: &mut ReadingLog,
) -> Result<Option<Roads>> {
    let is_missing = costs.missing_arcs();
    let missing = is_missing.iter().filter(|&&is_missing| is_missing).count() as u64;
    if missing > 0 {
        log.notes.push(format!("no tour takes any of the {}", counted(missing, "missing arc")));
    } else if table.get("missing").is_some() {
        log.warnings.push("`missing` has no effect, as no arc in `costs` has that mark".into());
    }
    log.warnings.extend(negative_costs(costs));
    if missing == 0 && fixed.is_empty() {
        return Ok(None);
    }
    let culprit = table.get("fixed_edges").or(table.get("costs"));
    let place = culprit.map_or(&table.place, |node| &node.place);
    let roads =
        Roads::new(costs.size, route, is_missing, fixed).map_err(|error| error.at(place))?;
    if !roads.fixed().is_empty() {
        let cost: f64 = roads.fixed().iter().map(|edge| costs.between(edge.from, edge.to)).sum();
        let fixed = counted(roads.fixed().len() as u64, "fixed edge");
        let counts = format!(
            "the cost of every tour includes {} for its {fixed}",
            number::significant(cost, 10)
        );
        if table.get("optimum").is_some() {
            log.warnings.push(format!(
                "{counts}; so must `optimum`, though a published one may leave that out"
            ));
        }
        log.notes.push(counts);
    }
    Ok(Some(roads))
}

/// The warning for costs that are more likely marks.
fn negative_costs(costs: &Costs) -> Option<String> {
    let mut negative =
        costs.arcs_of_the_matrix().filter(|arc| costs.between(arc.from, arc.to) < 0.0);
    let first = negative.next()?;
    let cost = number::exact(costs.between(first.from, first.to));
    Some(format!(
        "the search will seek out {} with a negative cost, such as {cost} from city {} to city {}; if that means no road, set `missing = {cost}` in [problem], or write inf",
        counted(1 + negative.count() as u64, "arc"),
        first.from + 1,
        first.to + 1,
    ))
}
