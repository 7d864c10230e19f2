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
    /// Among those, earlier data that came from another place.
    pub(super) moved: u64,
    pub(super) empty: u64,
    /// Among those, calls that --replace leaves as they were told.
    pub(super) kept: u64,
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
        let moved = (self.moved > 0).then(|| format!(
            "Earlier data from elsewhere equal {} of those rows, so they are taken for the same runs. To add them as further ones, tell one table with both.",
            self.moved
        ));
        let kept = (self.kept > 0).then(|| format!(
            "An empty row does not withdraw a call's results, so {} of those keep theirs. To discard one, tell it as `failed`.",
            self.kept
        ));
        let all = if parts.is_empty() { "no rows".into() } else { parts.join(", ") };
        [Some(format!("Told: {all}.")), further, moved, kept].into_iter().flatten().collect()
    }
}
