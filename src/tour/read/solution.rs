//! Reads a TSPLIB `.tour` file.

use std::sync::Arc;

use crate::diagnostics::{Result, Source};
use crate::wording::phrase::clipped;

/// Whether a solution's `text` is the name of such a file.
pub fn names_a_tour_file(text: &str) -> bool {
    text.to_lowercase().ends_with(".tour")
}

/// The numbers of `size` cities in the order of the tour. A bare list of them will do too.
pub fn read_tour(source: &Arc<Source>, size: usize) -> Result<Vec<f64>> {
    let mut tour = Vec::with_capacity(size);
    let mut is_visited = vec![false; size];
    let mut has_ended = false;
    let mut last_line = 1;
    for (text, line) in source.text.lines().zip(1..) {
        let refuse = |message: String, cure: &str| Err(source.line(line).error(message).help(cure));
        let mut text = text.trim();
        if text.starts_with(char::is_alphabetic) {
            let is_gap = |c: char| c == ':' || c.is_whitespace();
            let (name, rest) = text.split_once(is_gap).unwrap_or((text, ""));
            text = rest.trim_start_matches(is_gap);
            match &*name.to_uppercase() {
                "EOF" => break,
                "TOUR_SECTION" => {}
                "NAME" | "COMMENT" => continue,
                "TYPE" if text.to_uppercase().starts_with("TOUR") => continue,
                "TYPE" => {
                    return refuse(
                        "this is no tour".into(),
                        "a tour has TYPE : TOUR; an instance belongs in `costs`",
                    );
                }
                "DIMENSION" if text.parse() == Ok(size) => continue,
                "DIMENSION" => {
                    let message = format!(
                        "this tour has {} cities, and the problem {size}",
                        clipped(text, 40)
                    );
                    return refuse(message, "give the tour of this instance");
                }
                _ => {
                    let cure =
                        "a tour file may have NAME, COMMENT, TYPE, DIMENSION and TOUR_SECTION";
                    return refuse(format!("{} is not supported", clipped(name, 40)), cure);
                }
            }
        }
        for word in text.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            last_line = line;
            match word.parse::<usize>().ok().filter(|city| (1..=size).contains(city)) {
                None if word == "-1" => has_ended = true,
                None => {
                    let cure = format!("number the cities from 1 to {size}");
                    return refuse(format!("`{}` is not a city", clipped(word, 40)), &cure);
                }
                Some(_) if has_ended => {
                    return refuse("a second tour begins here".into(), "keep one");
                }
                Some(city) if is_visited[city - 1] => {
                    let cure = "list each city once, and do not repeat the first at the end";
                    return refuse(format!("city {city} is visited twice"), cure);
                }
                Some(city) => {
                    is_visited[city - 1] = true;
                    tour.push(city as f64);
                }
            }
        }
    }
    match is_visited.iter().position(|is_visited| !is_visited) {
        Some(city) => Err(source
            .line(last_line)
            .error(format!("the tour ends without city {}", city + 1))
            .help(format!("list all {size} cities, and check that the file is whole"))),
        None => Ok(tour),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<f64>> {
        read_tour(&Source::new("t.tour", text), 3)
    }

    #[test]
    fn a_tour_reads_the_same_however_it_was_saved() {
        for text in [
            "NAME : t\nCOMMENT : 12 long\nCOMMENT : b\nTYPE : TOUR\nDIMENSION : 3\nTOUR_SECTION\n2\n3\n1\n-1\nEOF\n",
            "dimension: 3\ntour_section: 2 3\n  001 -1\n-1",
            "2, 3, 1",
        ] {
            assert_eq!(read(text).unwrap(), [2.0, 3.0, 1.0], "{text}");
        }
    }

    #[test]
    fn what_is_not_one_whole_tour_is_refused_at_its_line() {
        for (text, line, cause) in [
            ("TYPE : TSP", 1, "no tour"),
            ("NAME : t\nDIMENSION : 4", 2, "4 cities, and the problem 3"),
            ("TOUR_SECTION\n0 1 2", 2, "`0` is not a city"),
            ("1\n2\n3\n1", 4, "visited twice"),
            ("1 2 3 -1\n3 2 1 -1", 2, "second tour"),
            ("1\n3\n-1", 3, "without city 2"),
            ("", 1, "without city 1"),
        ] {
            let error = read(text).unwrap_err().to_string();
            assert!(error.contains(cause) && error.contains(&format!("t.tour:{line}")), "{error}");
        }
    }
}
