//! Judges the list that a replication recommends, on scenarios that no search sees.

use super::judge::evaluate;
use crate::claims::{Assessment, Front, Looks, Sampled, Witnesses, hypervolume};
use crate::diagnostics::Result;
use crate::goal::Objectives;
use crate::problem::Noise;
use crate::random::Stream;
use crate::sampler::{Channel, Sample};

pub struct FrontJudge<'a> {
    channel: &'a Channel<'a>,
    objectives: &'a Objectives,
    stream: Stream,
    sample: Sample,
    /// As the search has it.
    pub recommended: Vec<Vec<f64>>,
    /// The feasible points of the list that was judged last.
    judged: Vec<(Sampled, Assessment)>,
}

impl<'a> FrontJudge<'a> {
    /// None with one objective. The first list is the `start` alone.
    pub fn new(
        channel: &'a Channel<'a>,
        stream: Stream,
        samples: u64,
        start: &[f64],
    ) -> Option<Self> {
        let facts = &channel.problem.facts;
        let sample =
            Sample { first: 0, size: if facts.noise == Noise::None { 1 } else { samples } };
        let (objectives, recommended) = (facts.objectives.as_ref()?, vec![start.to_vec()]);
        Some(Self { channel, objectives, stream, sample, recommended, judged: Vec::new() })
    }

    /// A point that is infeasible adds nothing to it.
    pub fn hypervolume(&mut self) -> Result<f64> {
        self.judged.retain(|(known, _)| self.recommended.contains(&known.x));
        for x in &self.recommended {
            if self.judged.iter().all(|(known, _)| known.x != *x)
                && let Some(evidence) = evaluate(self.channel, self.stream, x, self.sample)?
            {
                let assessment = Assessment::new(self.channel.problem, x, &evidence, None);
                let sampled = Sampled { x: x.clone(), exact: None, evidence, gains: Vec::new() };
                self.judged.push((sampled, assessment));
            }
        }
        Ok(hypervolume(self.objectives, self.judged.iter().map(|(_, found)| found))
            .unwrap_or(f64::NAN))
    }

    /// The list that was judged last.
    pub fn into_front(self) -> Front {
        let problem = self.channel.problem;
        let mut looks = Looks::default();
        looks.add(self.judged.into_iter().map(|(sampled, _)| sampled).collect());
        let listed =
            self.recommended.iter().filter_map(|x| looks.assess(problem, x, Witnesses::default()));
        Front::of(problem, self.objectives, &looks, listed.collect(), None)
    }
}
