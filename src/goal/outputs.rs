//! Outputs as a spec names them. In a row, a vector is a column for each element: `cases[1]` and so on.

use std::ops::Range;

/// One output, or all the elements of a vector.
#[derive(Debug, Clone, PartialEq)]
pub struct NamedOutput<'a> {
    pub name: &'a str,
    /// Its places among the outputs.
    pub columns: Range<usize>,
    pub is_vector: bool,
}

/// The name of a vector's element, counted from 0.
pub fn element_name(vector: &str, at: usize) -> String {
    format!("{vector}[{}]", at + 1)
}

/// The vector that a column's name puts it in, and its place there from 1.
fn as_element(column: &str) -> Option<(&str, usize)> {
    let (vector, index) = column.strip_suffix(']')?.rsplit_once('[')?;
    Some((vector, index.parse().ok()?)).filter(|_| !vector.is_empty())
}

/// Joins the `columns` that count up from `NAME[1]`.
pub fn named_outputs(columns: &[String]) -> Vec<NamedOutput<'_>> {
    let mut found: Vec<NamedOutput<'_>> = Vec::new();
    for (at, column) in columns.iter().enumerate() {
        match (as_element(column), found.last_mut()) {
            (Some((name, index)), Some(last))
                if last.is_vector && last.name == name && last.columns.len() + 1 == index =>
            {
                last.columns.end += 1;
            }
            (Some((name, 1)), _) => {
                found.push(NamedOutput { name, columns: at..at + 1, is_vector: true })
            }
            _ => found.push(NamedOutput { name: column, columns: at..at + 1, is_vector: false }),
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_elements_in_order_make_a_vector() {
        let columns = ["a", "b[1]", "b[2]", "b[4]", "c[1]", "[1]"].map(String::from);
        let found = named_outputs(&columns);
        let found: Vec<_> =
            found.iter().map(|each| (each.name, each.columns.len(), each.is_vector)).collect();
        assert_eq!(
            found,
            [
                ("a", 1, false),
                ("b", 2, true),
                ("b[4]", 1, false),
                ("c", 1, true),
                ("[1]", 1, false)
            ]
        );
    }
}
