//! The best tour of each `tsp` problem, as a TSPLIB `.tour` file.

use std::fmt::Write;
use std::path::Path;

use super::Results;
use super::output::{slug, write_file};
use crate::diagnostics::Result;
use crate::disk::{names_in, remove};
use crate::wording::number;

/// `best.tour`, or with several problems `best-2.tour` for the second.
fn file_name(problem: usize, problems: usize) -> String {
    if problems == 1 { "best.tour".into() } else { format!("best-{}.tour", problem + 1) }
}

/// The files of a folder that have such a name.
pub fn tour_files(folder: &Path) -> Vec<String> {
    let is_numbered =
        |rest: &str| rest.strip_prefix('-').is_some_and(|number| number.parse::<u16>().is_ok());
    let mut names = names_in(folder);
    names.retain(|name| {
        let rest = name.strip_prefix("best").and_then(|name| name.strip_suffix(".tour"));
        rest.is_some_and(|rest| rest.is_empty() || is_numbered(rest))
    });
    names
}

/// A run that has been extended has no best tour until it is complete again.
pub fn write(results: &Results) -> Result<()> {
    let problems = &results.design().problems;
    for (at, problem) in problems.iter().enumerate() {
        let Some(tour) = problem.tour else { continue };
        let path = results.folder.join(file_name(at, problems.len()));
        let Some(answer) = results.answer(at) else {
            remove(&path)?;
            continue;
        };
        let shape = if tour.closed { "closed" } else { "open" };
        let mut text = format!(
            "NAME : {}.tour\nCOMMENT : Length = {}\nCOMMENT : The best {shape} tour that sa-exp found\nTYPE : TOUR\nDIMENSION : {}\nTOUR_SECTION\n",
            slug(&problem.label),
            number::exact(answer.value.mean),
            answer.x.len(),
        );
        for city in &answer.x {
            writeln!(text, "{city}").ok();
        }
        write_file(&path, &(text + "-1\nEOF\n"))?;
    }
    Ok(())
}
