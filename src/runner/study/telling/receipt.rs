//! What `tell` says of the table that it has taken.

use crate::wording::phrase::counted;

/// How many rows of a table were what.
#[derive(Default)]
pub struct Receipt {
    pub(super) new: u64,
    /// Among the new ones.
    pub(super) edited: u64,
    pub(super) replaced: u64,
    pub(super) earlier: u64,
    /// Among those, at a point of other earlier data.
    pub(super) further: u64,
    pub(super) withdrawn: u64,
    pub(super) known: u64,
    pub(super) empty: u64,
}

impl Receipt {
    pub fn in_words(&self) -> Vec<String> {
        let edited = (self.edited > 0)
            .then(|| format!(" ({} run at another point than was asked for)", self.edited));
        let parts = [
            (self.new, "new result", edited.unwrap_or_default()),
            (self.replaced, "result", " in place of what was told before".into()),
            (self.earlier, "row", " of earlier data".into()),
            (self.withdrawn, "row", " of earlier data withdrawn".into()),
            (self.known, "row", " that had been told before".into()),
            (self.empty, "row", " without results".into()),
        ];
        let parts = parts.into_iter().filter(|(count, ..)| *count > 0);
        let parts: Vec<String> =
            parts.map(|(count, noun, rest)| counted(count, noun) + &rest).collect();
        let further = (self.further > 0).then(|| format!(
            "The earlier data have other results at the same point for {} of those rows. Both count; to correct the old ones, tell this table again with --replace.",
            self.further
        ));
        let all = if parts.is_empty() { "no rows".into() } else { parts.join(", ") };
        [format!("Told: {all}.")].into_iter().chain(further).collect()
    }
}
