//! The chart of one quantity of a what-if.

use super::{Leading, NAME_LENGTH, WhatIfView, verdict_of};
use crate::claims::{PlanOutcome, Verdict};
use crate::report::figures::Figure;
use crate::report::svg::{Axis, Strip, strips_with_limit};
use crate::wording::phrase::clipped;

/// The most rows.
const DRAWN: usize = 40;

impl WhatIfView<'_> {
    pub(super) fn figure(
        self,
        number: usize,
        Leading { at, heading, limit }: &Leading,
    ) -> Option<Figure> {
        let strip = |(case, plan, own): (&str, usize, &PlanOutcome)| {
            let estimate =
                Some(own.lines.get(*at)?.value.estimate).filter(|own| own.mean.is_finite())?;
            let verdict = verdict_of(own).filter(|verdict| *verdict != Verdict::Met);
            let remark =
                verdict.map(|verdict| format!(" ({})", verdict.name())).unwrap_or_default();
            let label = format!("{}: {}{remark}", clipped(case, NAME_LENGTH), self.name_of(plan));
            Some(Strip::of_mean(&label, plan + 1, estimate.mean, estimate.interval))
        };
        let caption = [
            self.is_sampled().then(|| "Lines are 95% intervals. Two that overlap may still differ clearly, as the table's paired changes show.".into()),
            limit.map(|_| "The dashed line is the limit.".into()),
            (self.outcomes().count() > DRAWN).then(|| format!("The first {DRAWN} rows are drawn.")),
        ];
        let svg = strips_with_limit(
            heading,
            Axis::fitted(heading),
            self.outcomes().take(DRAWN).filter_map(strip),
            *limit,
        );
        Figure::of(
            &format!("what-if-{number}"),
            &caption.into_iter().flatten().collect::<Vec<String>>().join(" "),
            svg,
        )
    }
}
