//! Reads `fit`: a CSV file of observed values, which the outputs' means are to match.

use std::sync::Arc;

use crate::diagnostics::{Result, Source, nearest, suggest};
use crate::goal::{DataAxis, DataPoint, DataSeries, FitData, NamedOutput, named_outputs};
use crate::input::{Columns, Files, Key, Node, ReadingLog};
use crate::wording::phrase::{clipped, counted, listed};

pub const FIT: Key = Key::text(
    "fit",
    "In place of `objective`: a CSV file with a column of observed values for each output to match.",
);
/// A column with this ending holds the standard deviations of the one that it is named after.
const SD: &str = " sd";
/// The most headings that a message lists.
const MOST_LISTED: usize = 20;

/// `names` are those of the outputs' columns, and `unit_of` gives an output's unit.
pub fn read_data(
    node: &Node,
    names: &[String],
    unit_of: impl Fn(&str) -> Option<String>,
    files: &mut Files,
) -> Result<FitData> {
    let source = files.read(node)?;
    let outputs = named_outputs(names);
    let wanted: Vec<&str> = outputs.iter().map(|output| output.name).collect();
    let mut columns = Columns::read(&source, &wanted)?;
    let mut found = Vec::new();
    for output in &outputs {
        // `S` and `s` may both be outputs.
        let is_another = |&at: &usize| {
            columns.headings[at] != output.name && wanted.contains(&&columns.headings[at][..])
        };
        found
            .extend(columns.find(output.name)?.filter(|at| !is_another(at)).map(|at| (output, at)));
    }
    let Some(rows) = found.iter().map(|(output, _)| output.columns.len()).max() else {
        let headings: Vec<&str> =
            columns.headings.iter().map(String::as_str).take(MOST_LISTED).collect();
        let error = columns.error_at_header(format!(
            "no column is named after an output, such as `{}`",
            wanted[0]
        ));
        return Err(
            error.help(format!("rename a column or an output; {}", suggest(wanted[0], &headings)))
        );
    };
    columns.count_blank_lines(rows);
    let mut used = Vec::new();
    let mut series = Vec::new();
    for &(output, at) in &found {
        let sd = columns.find(&format!("{}{SD}", output.name))?;
        let sd = sd.filter(|sd| found.iter().all(|(_, own)| own != sd));
        used.extend([at].into_iter().chain(sd));
        let points = read_points(output, at, sd, &mut columns)?;
        let name = output.name.to_owned();
        series.push(DataSeries { unit: unit_of(&name), name, has_sd: sd.is_some(), points });
    }
    columns.check_marks()?;
    series.retain(|series| !series.points.is_empty());
    if series.is_empty() {
        return Err(columns
            .error_at_header("there is nothing to fit under this header")
            .help("fill in the observed values"));
    } else if series.len() > 1 {
        series.iter_mut().filter(|series| !series.has_sd).for_each(scale_by_size);
    }
    let others: Vec<usize> = (0..columns.headings.len()).filter(|at| !used.contains(at)).collect();
    let axis = others.iter().find_map(|&at| axis_of(&columns, at, rows));
    let unfitted: Vec<&str> =
        wanted.iter().copied().filter(|name| series.iter().all(|own| own.name != *name)).collect();
    let passed_over = others.iter().map(|&at| &columns.headings[at][..]);
    let passed_over =
        passed_over.filter(|name| !name.is_empty() && axis.iter().all(|axis| axis.name != *name));
    note_the_rest(&passed_over.collect::<Vec<_>>(), &unfitted, &series, &source, &mut files.log);
    Ok(FitData { file: node.text()?.to_owned(), series, axis })
}

/// The values of an `output` in the column `at`, with their standard deviations in the column `sd`.
fn read_points(
    output: &NamedOutput<'_>,
    at: usize,
    sd: Option<usize>,
    columns: &mut Columns,
) -> Result<Vec<DataPoint>> {
    let (name, size) = (clipped(output.name, 80), output.columns.len());
    let values = columns.numbers(at)?;
    let scales = sd.map(|sd| columns.numbers(sd)).transpose()?;
    let rows = values.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    let declared = format!("{{ name = \"{name}\", size = {} }}", rows.max(values.len().min(size)));
    if rows > size {
        let extra = (size..rows).find(|&row| values[row].is_some()).unwrap_or(size);
        let error = columns.error_at(
            extra,
            format!(
                "`{name}` has {rows} rows of data, and the output has {}",
                counted(size as u64, "value")
            ),
        );
        return Err(error.help(format!("remove any total or other extra row; or have the model give a value for each, and list it in `outputs` as {declared}")));
    } else if values.len() < size {
        let error = columns.error_at_header(format!(
            "`{name}` has {} of data, and the output has {size} values",
            counted(values.len() as u64, "row")
        ));
        return Err(error.help("give each element a row, with NA where nothing was observed"));
    }
    let point = |(row, value): (usize, &Option<f64>)| {
        let (value, scale) = ((*value)?, scales.as_ref().map_or(Some(1.0), |scales| scales[row]));
        Some(match scale.filter(|&scale| scale > 0.0) {
            Some(scale) => Ok(DataPoint { output: output.columns.start + row, row, value, scale }),
            None => Err(columns
                .error_at(row, format!("this line has no `{name}{SD}` above 0"))
                .help("give each observed value one, or remove that column")),
        })
    };
    values.iter().enumerate().filter_map(point).collect()
}

/// By the root mean square of its values, unless they are all 0.
fn scale_by_size(series: &mut DataSeries) {
    let root = series.points.iter().fold(0.0, |root, point| libm::hypot(root, point.value));
    let size = root / (series.points.len() as f64).sqrt();
    series.points.iter_mut().for_each(|point| point.scale = if size > 0.0 { size } else { 1.0 });
}

/// A column can label the first `rows` if it has a heading, and something different in each.
fn axis_of(columns: &Columns, at: usize, rows: usize) -> Option<DataAxis> {
    let name = columns.headings[at].clone();
    let labels: Vec<String> =
        columns.texts(at).iter().take(rows).map(|text| clipped(text, 40)).collect();
    let distinct: std::collections::HashSet<&String> =
        labels.iter().filter(|text| !text.is_empty()).collect();
    let is_named = !name.is_empty() && !name.starts_with("Unnamed: ");
    (is_named && rows > 1 && distinct.len() == rows)
        .then(|| DataAxis { name, labels: labels.clone() })
}

/// Tells of the columns that are `passed_over`, and warns of one that seems meant for the fit.
fn note_the_rest(
    passed_over: &[&str],
    unfitted: &[&str],
    series: &[DataSeries],
    source: &Arc<Source>,
    log: &mut ReadingLog,
) {
    let sds = series.iter().filter(|own| !own.has_sd).map(|own| format!("{}{SD}", own.name));
    let sds: Vec<String> = sds.collect();
    let expected: Vec<&str> =
        unfitted.iter().copied().chain(sds.iter().map(String::as_str)).collect();
    for heading in passed_over.iter().take(MOST_LISTED) {
        let bare_sd = sds.first().filter(|_| heading.eq_ignore_ascii_case(SD.trim()));
        if let Some(meant) = bare_sd.map(String::as_str).or_else(|| nearest(heading, &expected)) {
            log.warn(
                source,
                &format!(
                    "the column `{}` is passed over; head it `{meant}` if it is meant for the fit",
                    clipped(heading, 80)
                ),
            );
        }
    }
    if !passed_over.is_empty() {
        log.note(source, &format!("passed over: {}", listed(passed_over, MOST_LISTED)));
    }
    let count: usize = series.iter().map(|own| own.points.len()).sum();
    let names: Vec<&str> = series.iter().map(|own| &own.name[..]).collect();
    log.note(
        source,
        &format!("{} of {} to fit", counted(count as u64, "value"), listed(&names, MOST_LISTED)),
    );
}

/// Whether a column counts up in equal steps, as one of times does.
fn is_even(values: &[Option<f64>]) -> bool {
    let steps: Option<Vec<f64>> = values.windows(2).map(|pair| Some(pair[1]? - pair[0]?)).collect();
    steps.is_some_and(|steps| {
        steps.len() > 1 && steps.iter().all(|step| (step - steps[0]).abs() < 1e-6 * steps[0])
    })
}

/// The outputs that the data could be of: each column of numbers, the last first, with its size. A first
/// column of times is not one, though the model may return its own.
pub fn possible_outputs(node: &Node, files: &mut Files) -> Result<Vec<(String, usize)>> {
    let mut columns = Columns::read(&files.read(node)?, &[])?;
    let mut found = Vec::new();
    for at in (0..columns.headings.len()).rev() {
        let name = columns.headings[at].clone();
        let Ok(values) = columns.numbers(at) else { continue };
        let is_axis = at == 0 && !found.is_empty() && is_even(&values);
        if !name.is_empty() && !name.ends_with(SD) && !is_axis && values.iter().any(Option::is_some)
        {
            found.push((name, columns.rows()));
        }
    }
    Ok(found)
}
