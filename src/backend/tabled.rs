//! Vector outputs in a CSV `output_file`: a column for each output, and a row for each element.

use super::values::missing;
use crate::diagnostics::Source;
use crate::goal::{NamedOutput, named_outputs};
use crate::input::Columns;
use crate::wording::phrase::counted;

/// None unless the `text` of this `file` is a table with a column for some vector among the `names`.
/// An error completes "the simulator ...".
pub fn values_in_table(
    file: &str,
    text: &str,
    names: &[String],
) -> Option<Result<Vec<f64>, String>> {
    let outputs = named_outputs(names);
    let vectors: Vec<&str> =
        outputs.iter().filter(|each| each.is_vector).map(|each| each.name).collect();
    if vectors.is_empty() || text.trim_start().starts_with(['{', '[']) {
        return None;
    }
    let columns = Columns::read(&Source::new(file, text), &vectors);
    let has_vector =
        |found: &Columns| vectors.iter().any(|name| !matches!(found.find(name), Ok(None)));
    let mut columns = columns.ok().filter(has_vector)?;
    let values = outputs.iter().map(|output| column_of(output, &mut columns, file));
    let values = values.collect::<Result<Vec<_>, _>>().map(|all| all.concat());
    Some(values.and_then(|values| {
        columns.check_marks().map(|()| values).map_err(|why| unreadable(file, &why))
    }))
}

fn unreadable(file: &str, why: &crate::diagnostics::Error) -> String {
    format!(
        "wrote a table to `{file}` that cannot be read: {}",
        why.to_string().lines().next().unwrap_or_default()
    )
}

/// A single number stands in the first row, or in every row.
fn column_of(
    output: &NamedOutput<'_>,
    columns: &mut Columns,
    file: &str,
) -> Result<Vec<f64>, String> {
    let NamedOutput { name, columns: places, is_vector } = output;
    let Some(at) = columns.find(name).map_err(|why| unreadable(file, &why))? else {
        return Err(missing(
            name,
            &columns.headings.iter().map(String::as_str).collect::<Vec<_>>(),
        ));
    };
    let mut cells = columns.numbers(at).map_err(|why| unreadable(file, &why))?;
    while cells.pop_if(|last| last.is_none()).is_some() {}
    if !is_vector {
        cells.dedup();
    }
    if let Some(gap) = cells.iter().position(Option::is_none) {
        return Err(format!("wrote no finite number for `{name}` in row {} of `{file}`", gap + 1));
    } else if cells.len() != places.len() {
        let rows = counted(cells.len() as u64, "value");
        return Err(format!(
            "wrote {rows} for the output `{name}` to `{file}`, and not {}",
            places.len()
        ));
    }
    Ok(cells.into_iter().flatten().collect())
}
