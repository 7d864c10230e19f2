//! A fit in words: what the data say of each parameter, and of the model.

use crate::claims::{Calibration, DataNoise, Obstacle, Parameter};
use crate::wording::number;
use crate::wording::phrase::listed;

/// The most names in one sentence, and the most sets of them.
const MOST_NAMED: usize = 12;

impl Parameter {
    pub fn interval_in_words(&self, has_obstacle: bool) -> String {
        let Some(ends) = self.interval else {
            return if has_obstacle { "no interval" } else { "not pinned down by the data" }.into();
        };
        let [low, high] =
            ends.ends().map(|end| number::as_precise_as(end, self.value, self.interval));
        let remark = match self.at_range {
            [true, _] => ", down to the end of its range",
            [_, true] => ", up to the end of its range",
            _ => "",
        };
        format!("[{low}, {high}]{remark}")
    }

    pub fn value_in_words(&self) -> String {
        match self.interval {
            Some(_) => number::as_precise_as(self.value, self.value, self.interval),
            None => number::short(self.value),
        }
    }
}

impl Calibration {
    /// Under a heading, a line for each parameter, up to the `most`.
    pub fn lines(&self, most: usize) -> Vec<String> {
        let line = |each: &Parameter| {
            let link = if each.interval.is_some() { " " } else { ", " };
            format!(
                "  {}: {}{link}{}",
                each.name,
                each.value_in_words(),
                each.interval_in_words(false)
            )
        };
        let heading = format!("parameters, with 95% intervals {}:", self.assumption());
        let more = self.parameters.len().saturating_sub(most);
        let rest =
            (more > 0).then(|| format!("  and {more} more, in the report and in summary.json"));
        let lines =
            [heading].into_iter().chain(self.parameters.iter().take(most).map(line)).chain(rest);
        lines.filter(|_| self.obstacle.is_none()).collect()
    }

    /// Completes "intervals ...".
    pub fn assumption(&self) -> &'static str {
        match self.noise {
            DataNoise::Runs => "that take the data as one run of the model",
            DataNoise::Stated => "for independent errors of the stated `sd`",
            DataNoise::Residuals => "for independent errors as large as the residuals",
        }
    }

    /// Why there are no intervals, and the cure, if there are none.
    pub fn obstacle_in_words(&self) -> Option<String> {
        let causes =
            "Look for a mistake in the model, the units or the ranges, or raise the budget";
        Some(match self.obstacle? {
            Obstacle::TooFar(times) => format!(
                "the model does not fit the data: at the best point found, they lie {} times as far from its means as {}, so no parameter has an interval. {causes}; if the data have errors of their own, state those in a column `NAME sd`",
                number::significant(times, 2),
                if self.noise == DataNoise::Runs { "a usual run does" } else { "their `sd` explains" }
            ),
            Obstacle::Pattern => format!(
                "the model does not fit the data: at the best point found, the residuals follow a pattern, so no parameter has an interval. {causes}"
            ),
            Obstacle::TooFewData => "no parameter has an interval, as there are no more data than parameters, and nothing shows their error; state it in a column `NAME sd`".into(),
            Obstacle::Unmodelled => "no parameter has an interval, for want of a model of the outputs. That takes up to 64 numbers with room to move, and stored observations at over twice as many points. Those of a formula are stored only by `optimize`, with a `budget` of at most 100,000".into(),
        })
    }

    /// A sentence on the parameters that the data do not pin down, and one on those that trade off.
    pub fn remarks(&self) -> Vec<String> {
        let free = self
            .parameters
            .iter()
            .filter(|each| each.interval.is_none() && self.obstacle.is_none());
        let free: Vec<&str> = free.map(|each| &each.name[..]).collect();
        let unpinned = (!free.is_empty()).then(|| {
            let values =
                if free.len() == 1 { "its value here is" } else { "their values here are" };
            format!(
                "As far as these runs show, the data do not pin down {}, so {values} not to be quoted.",
                listed(&free, MOST_NAMED)
            )
        });
        let set = |names: &Vec<String>| listed(names, MOST_NAMED);
        let sets: Vec<String> = self.trade_offs.iter().take(MOST_NAMED).map(set).collect();
        let trading = (!sets.is_empty()).then(|| {
            format!("A change in one of {} can be made up for by the rest, so the data tell a combination of them better than each.", sets.join("; or of "))
        });
        unpinned.into_iter().chain(trading).collect()
    }
}
