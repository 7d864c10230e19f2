//! Reads TSPLIB `.tsp` and `.atsp` files, as TSPLIB95 (Reinelt, 1995) defines them.

use std::collections::HashMap;
use std::sync::Arc;

use crate::diagnostics::{Error, Result, Source, limits};
use crate::input::grid::is_infinity;
use crate::tour::read::{CostMatrix, Distances};
use crate::tour::{Cities, Link, Metric};
use crate::wording::{number, phrase};

#[derive(Debug)]
pub struct TsplibInstance {
    pub distances: Distances,
    pub fixed_edges: Vec<Link>,
    /// Whether it calls itself asymmetric, so that a fixed edge has a direction.
    pub is_directed: bool,
}

/// An `EDGE_WEIGHT_TYPE` that is computed from coordinates.
struct WeightType {
    name: &'static str,
    metric: Metric,
    axes: usize,
}

const WEIGHT_TYPES: [WeightType; 10] = [
    WeightType { name: "EUC_2D", metric: Metric::Euclidean, axes: 2 },
    WeightType { name: "EUC_3D", metric: Metric::Euclidean, axes: 3 },
    WeightType { name: "MAN_2D", metric: Metric::Manhattan, axes: 2 },
    WeightType { name: "MAN_3D", metric: Metric::Manhattan, axes: 3 },
    WeightType { name: "MAX_2D", metric: Metric::Maximum, axes: 2 },
    WeightType { name: "MAX_3D", metric: Metric::Maximum, axes: 3 },
    WeightType { name: "CEIL_2D", metric: Metric::Ceiling, axes: 2 },
    WeightType { name: "ATT", metric: Metric::Att, axes: 2 },
    WeightType { name: "GEO", metric: Metric::Geographic, axes: 2 },
    WeightType { name: "GEOM", metric: Metric::GeographicMetres, axes: 2 },
];

/// An `EDGE_WEIGHT_FORMAT`.
#[derive(Clone, Copy)]
struct WeightFormat {
    name: &'static str,
    cells: ListedCells,
}

/// Row by row. A triangle read by columns is the opposite triangle read by rows.
#[derive(Clone, Copy)]
enum ListedCells {
    Upper,
    UpperWithDiagonal,
    Lower,
    LowerWithDiagonal,
    All,
}

const WEIGHT_FORMATS: [WeightFormat; 9] = [
    WeightFormat { name: "UPPER_ROW", cells: ListedCells::Upper },
    WeightFormat { name: "LOWER_COL", cells: ListedCells::Upper },
    WeightFormat { name: "UPPER_DIAG_ROW", cells: ListedCells::UpperWithDiagonal },
    WeightFormat { name: "LOWER_DIAG_COL", cells: ListedCells::UpperWithDiagonal },
    WeightFormat { name: "LOWER_ROW", cells: ListedCells::Lower },
    WeightFormat { name: "UPPER_COL", cells: ListedCells::Lower },
    WeightFormat { name: "LOWER_DIAG_ROW", cells: ListedCells::LowerWithDiagonal },
    WeightFormat { name: "UPPER_DIAG_COL", cells: ListedCells::LowerWithDiagonal },
    WeightFormat { name: "FULL_MATRIX", cells: ListedCells::All },
];

/// Squares of numbers within this are far from overflow.
const LARGEST_TSPLIB_NUMBER: f64 = 1e100;

const SECTIONS: [&str; 4] =
    ["NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "FIXED_EDGES_SECTION"];
const TSPLIB_FIELDS: [&str; 8] = [
    "NAME",
    "COMMENT",
    "TYPE",
    "DIMENSION",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
];

/// A field's first word, or a section's numbers.
#[derive(Default)]
struct TsplibPart {
    line: usize,
    word: String,
    numbers: Vec<f64>,
}

struct File<'a> {
    source: &'a Arc<Source>,
    parts: HashMap<String, TsplibPart>,
}

pub fn read(source: &Arc<Source>) -> Result<TsplibInstance> {
    let file = File::parse(source)?;
    let is_directed =
        file.parts.contains_key("TYPE") && file.choice("TYPE", &["TSP", "ATSP"])? == 1;
    let dimension = file.need("DIMENSION")?;
    let size = dimension.word.parse().ok().filter(|n| (2..=limits::DIMENSION).contains(n));
    let size = size.ok_or_else(|| {
        let cure =
            format!("it must be a whole number from 2 to the limit of {}", limits::DIMENSION);
        file.error(dimension, format!("DIMENSION cannot be `{}`", dimension.word)).help(cure)
    })?;
    Ok(TsplibInstance {
        distances: distances(&file, size)?,
        fixed_edges: file.fixed_edges(size)?,
        is_directed,
    })
}

fn distances(file: &File<'_>, size: usize) -> Result<Distances> {
    let names: Vec<&str> = WEIGHT_TYPES.iter().map(|kind| kind.name).chain(["EXPLICIT"]).collect();
    if let Some(kind) = WEIGHT_TYPES.get(file.choice("EDGE_WEIGHT_TYPE", &names)?) {
        let places = file.points("NODE_COORD_SECTION", size, kind.axes)?;
        let heights = places.iter().filter_map(|place| place.get(2).copied()).collect();
        let points = from_above(&places);
        return Ok(Distances::Coordinates(Cities { metric: kind.metric, points, heights }));
    }
    let drawn = |name| file.points(name, size, 2).ok().map(|places| from_above(&places));
    let map = drawn("DISPLAY_DATA_SECTION").or_else(|| drawn("NODE_COORD_SECTION"));
    Ok(Distances::Explicit { matrix: file.matrix(size)?, map })
}

fn from_above(places: &[&[f64]]) -> Vec<[f64; 2]> {
    places.iter().map(|place| [place[0], place[1]]).collect()
}

impl<'a> File<'a> {
    fn parse(source: &'a Arc<Source>) -> Result<Self> {
        let mut parts: HashMap<String, TsplibPart> = HashMap::new();
        let mut section = String::new();
        for (text, line) in source.text.lines().zip(1..) {
            let mut text = text.trim();
            let refuse = |message: String| source.line(line).error(message);
            if text.starts_with(char::is_alphabetic)
                && !text.split_whitespace().next().is_some_and(is_infinity)
            {
                let is_gap = |c: char| c == ':' || c.is_whitespace();
                let (name, rest) = text.split_once(is_gap).unwrap_or((text, ""));
                section = name.to_uppercase();
                text = rest.trim_start_matches(is_gap);
                if section == "EOF" {
                    break;
                }
                if !TSPLIB_FIELDS.contains(&&*section) && !SECTIONS.contains(&&*section) {
                    let known = [&TSPLIB_FIELDS[..], &SECTIONS].concat().join(", ");
                    return Err(refuse(format!("{} is not supported", phrase::clipped(name, 40)))
                        .help(format!("a TSPLIB file may have: {known}")));
                }
                let word = text.split_whitespace().next().unwrap_or_default().to_uppercase();
                let earlier =
                    parts.insert(section.clone(), TsplibPart { line, word, numbers: Vec::new() });
                if earlier.is_some() && section != "COMMENT" {
                    return Err(refuse(format!("{section} appears twice")).help("keep one"));
                }
                if TSPLIB_FIELDS.contains(&&*section) {
                    continue;
                }
            }
            for word in text.split_whitespace() {
                let part = parts.get_mut(&section).filter(|_| SECTIONS.contains(&&*section));
                match (part, word.parse::<f64>()) {
                    (Some(part), Ok(value)) if value.abs() <= LARGEST_TSPLIB_NUMBER => {
                        part.numbers.push(value)
                    }
                    (Some(part), _) if is_infinity(word) && section == "EDGE_WEIGHT_SECTION" => {
                        part.numbers.push(f64::INFINITY)
                    }
                    _ => {
                        return Err(refuse(format!(
                            "`{}` is out of place",
                            phrase::clipped(word, 40)
                        ))
                        .help("numbers follow a section's name, and have decimal points"));
                    }
                }
            }
        }
        Ok(Self { source, parts })
    }

    fn error(&self, part: &TsplibPart, message: String) -> Error {
        self.source.line(part.line).error(message)
    }

    fn need(&self, name: &str) -> Result<&TsplibPart> {
        self.parts.get(name).ok_or_else(|| {
            self.source.line(1).error(format!("the file has no {name}")).help(format!("add {name}"))
        })
    }

    fn choice(&self, name: &str, allowed: &[&str]) -> Result<usize> {
        let part = self.need(name)?;
        allowed.iter().position(|word| *word == part.word).ok_or_else(|| {
            self.error(part, format!("{name} {} is not supported", phrase::clipped(&part.word, 40)))
                .help(format!("supported: {}", allowed.join(", ")))
        })
    }

    fn section(&self, name: &str, count: usize) -> Result<&TsplibPart> {
        let part = self.need(name)?;
        if part.numbers.len() != count {
            let message = format!("{name} holds {} numbers, not {count}", part.numbers.len());
            return Err(self
                .error(part, message)
                .help("check DIMENSION, and that the file is whole"));
        }
        Ok(part)
    }

    /// The coordinates of each city, in the order of their numbers.
    fn points(&self, name: &str, size: usize, axes: usize) -> Result<Vec<&[f64]>> {
        let part = self.need(name)?;
        self.section(name, (1 + axes) * size).map_err(|error| {
            error.help(format!(
                "each of the {size} cities of DIMENSION needs its number and {axes} coordinates; check that the file is whole"
            ))
        })?;
        let mut points = vec![None; size];
        for row in part.numbers.chunks(1 + axes) {
            let id = row[0];
            let valid = id.fract() == 0.0 && (1.0..=size as f64).contains(&id);
            if !valid || points[id as usize - 1].replace(&row[1..]).is_some() {
                return Err(self
                    .error(part, format!("{name} has a wrong or repeated city number, {id}"))
                    .help(format!("number the cities 1 to {size}")));
            }
        }
        Ok(points.into_iter().flatten().collect())
    }

    fn fixed_edges(&self, size: usize) -> Result<Vec<Link>> {
        let Some(part) = self.parts.get("FIXED_EDGES_SECTION") else { return Ok(Vec::new()) };
        let is_city = |id: f64| id.fract() == 0.0 && (1.0..=size as f64).contains(&id);
        let edge = |pair: &[f64]| match *pair {
            [from, to] if is_city(from) && is_city(to) && from != to => {
                Ok(Link { from: from as usize - 1, to: to as usize - 1 })
            }
            _ => {
                let pair: Vec<String> = pair.iter().copied().map(number::exact).collect();
                let error = self.error(part, format!("`{}` is not an edge", pair.join(" ")));
                Err(error.help(format!(
                    "write two different cities from 1 to {size} on each line, and then -1"
                )))
            }
        };
        part.numbers.strip_suffix(&[-1.0]).unwrap_or(&part.numbers).chunks(2).map(edge).collect()
    }

    fn matrix(&self, n: usize) -> Result<CostMatrix> {
        let layout = WEIGHT_FORMATS
            [self.choice("EDGE_WEIGHT_FORMAT", &WEIGHT_FORMATS.map(|layout| layout.name))?];
        let count = match layout.cells {
            ListedCells::Upper | ListedCells::Lower => n * (n - 1) / 2,
            ListedCells::UpperWithDiagonal | ListedCells::LowerWithDiagonal => n * (n + 1) / 2,
            ListedCells::All => n * n,
        };
        let part = self.section("EDGE_WEIGHT_SECTION", count)?;
        CostMatrix::build(n, &self.source.line(part.line), |i, j| {
            let low = i.min(j);
            let high = i.max(j);
            Ok(part.numbers[match layout.cells {
                ListedCells::Upper => low * n - low * (low + 1) / 2 + high - low - 1,
                ListedCells::UpperWithDiagonal => low * n - low * (low + 1) / 2 + high,
                ListedCells::Lower => high * (high - 1) / 2 + low,
                ListedCells::LowerWithDiagonal => high * (high + 1) / 2 + low,
                ListedCells::All => i * n + j,
            }])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn explicit(format: &str, numbers: &str) -> String {
        format!(
            "NAME : t\nTYPE: TSP (a remark)\nDIMENSION : 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {format}\nEDGE_WEIGHT_SECTION:\n{numbers}"
        )
    }

    #[test]
    fn every_tsplib_layout_gives_the_same_matrix() {
        for (formats, numbers) in [
            (["UPPER_ROW", "LOWER_COL"], "1 2 3 4\n5 6"),
            (["LOWER_ROW", "UPPER_COL"], "1 2 4 3 5 6\nEOF"),
            (["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], "0 1 2 3 0 4 5 0 6 0"),
            (["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], "0 1 0 2 4 0 3 5 6 0"),
            (["FULL_MATRIX"; 2], "9999 1 2 3 1 9999 4 5 2 4 9999 6 3 5 6e0 9999\n"),
        ] {
            for format in formats {
                let Distances::Explicit { matrix, .. } =
                    super::read(&Source::new("t", explicit(format, numbers))).unwrap().distances
                else {
                    panic!()
                };
                assert_eq!(
                    matrix.values,
                    [0, 1, 2, 3, 1, 0, 4, 5, 2, 4, 0, 6, 3, 5, 6, 0].map(f64::from),
                    "{format}"
                );
            }
        }
    }

    #[test]
    fn tsplib_distances_round_as_defined_and_others_are_refused_by_name() {
        let read = |kind: &str, cities: &str| {
            let text =
                format!("DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{cities}");
            super::read(&Source::new("t", text))
        };
        let on_the_equator = "01 0 0\n02 0 10.3";
        let in_the_plane = "1 1 1\n2 4.4 -3.4";
        let in_space = "2 4.4 -3.4 14.5\n1 1 1 2";
        for (kind, cities, distance) in [
            ("EUC_2D", on_the_equator, 10.0),
            ("CEIL_2D", on_the_equator, 11.0),
            ("ATT", on_the_equator, 4.0),
            // 10 degrees and 30 minutes of the equator are 1168.9 km, and 10.3 degrees 1,146,635.8 m.
            ("GEO", on_the_equator, 1169.0),
            ("GEOM", on_the_equator, 1_146_636.0),
            // Over the pole: a sixth of the circumference, which is 6,679,432.3 m.
            ("GEOM", "1 60 -170\n2 60 10", 6_679_433.0),
            // The sum is rounded, not its terms.
            ("MAN_2D", in_the_plane, 8.0),
            ("MAX_2D", in_the_plane, 4.0),
            ("EUC_3D", in_space, 14.0),
            ("MAN_3D", in_space, 20.0),
            ("MAX_3D", in_space, 13.0),
        ] {
            let Distances::Coordinates(cities) = read(kind, cities).unwrap().distances else {
                panic!()
            };
            assert_eq!([cities.distance(0, 1), cities.distance(1, 0)], [distance; 2], "{kind}");
        }
        let refusal = |kind| read(kind, in_the_plane).unwrap_err().to_string();
        assert!(refusal("XRAY1").contains("XRAY1 is not supported"));
        assert!(refusal("EUC_3D").contains("3 coordinates"));
    }

    #[test]
    fn fixed_edges_are_pairs_of_cities_up_to_minus_one() {
        let read = |edges: &str| {
            let numbers = format!("1 2 3\ninf 5 6\nFIXED_EDGES_SECTION\n{edges}\nEOF");
            super::read(&Source::new("t", explicit("UPPER_ROW", &numbers)))
        };
        let expected = [Link { from: 0, to: 3 }, Link { from: 2, to: 0 }];
        assert_eq!(read("1 4\n3 1\n-1").unwrap().fixed_edges, expected);
        for edges in ["1 5 -1", "1 -1", "2 2 -1", "0 1 -1", "1 2 -1 3 4 -1", "1 2.5"] {
            assert!(read(edges).unwrap_err().to_string().contains("t:9"), "{edges}");
        }
    }
}
