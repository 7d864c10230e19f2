//! What the search remembers of each state: its running mean and visits, and which state leads.

use super::Recommend;
use crate::diagnostics::Result;
use crate::sampler::{CANDIDATE, CURRENT, Reading, RunningMean, Sample, Sampler};
use crate::space::{PointIndex, Space};

#[derive(Clone, Copy, Default)]
pub struct VisitedState {
    pub mean: RunningMean,
    /// Where its one long path has got to, with cumulative sampling in steady state.
    path: f64,
    /// The last sample that the mean took in.
    serial: u64,
    visits: u64,
    /// Its position in the heap.
    rank: Option<u32>,
}

#[derive(Clone, Copy)]
struct HeapEntry {
    mean: f64,
    state: u32,
}

pub struct Memory {
    index: PointIndex,
    states: Vec<VisitedState>,
    rule: Recommend,
    /// The states observed, as a binary heap with the best mean first.
    heap: Vec<HeapEntry>,
    leader: usize,
    /// The current state and the candidate.
    pub pair: [usize; 2],
}

impl Memory {
    pub fn new(space: &Space, start: &[f64], rule: Recommend) -> Self {
        let mut index = PointIndex::new(space);
        index.insert(start);
        let states = vec![VisitedState { visits: 1, ..VisitedState::default() }];
        Self { index, states, rule, heap: Vec::new(), leader: 0, pair: [0, 0] }
    }

    pub fn leader(&self) -> &[f64] {
        self.index.point(self.leader)
    }

    #[inline]
    pub fn state(&self, id: usize) -> &VisitedState {
        &self.states[id]
    }

    #[inline]
    pub fn consider(&mut self, candidate: &[f64]) {
        self.pair[CANDIDATE] = self.index.insert(candidate);
        if self.pair[CANDIDATE] == self.states.len() {
            self.states.push(VisitedState::default());
        }
    }

    /// Adds the mean of sample number `serial` to a state's, unless it is in there already.
    #[inline]
    pub fn absorb(&mut self, id: usize, serial: u64, mean: f64, count: u64) {
        if self.states[id].serial != serial {
            self.states[id].serial = serial;
            self.add(id, mean, count);
        }
    }

    /// Simulates the scenarios before `end` that a state lacks.
    pub fn catch_up(
        &mut self,
        id: usize,
        end: u64,
        sampler: &mut Sampler<'_>,
    ) -> Result<Reading<()>> {
        let VisitedState { mean: RunningMean { count: first, .. }, path, .. } =
            &mut self.states[id];
        let missing = Sample { first: *first, size: end - *first };
        if missing.size == 0 {
            return Ok(Reading::Value(()));
        }
        let mean = sampler.continue_mean(self.index.point(id), missing, path)?;
        Ok(mean.map(|mean| self.add(id, mean, missing.size)))
    }

    #[inline]
    fn add(&mut self, id: usize, mean: f64, count: u64) {
        self.states[id].mean.add(mean, count);
        if self.rule == Recommend::BestAverage {
            self.rerank(id);
        }
    }

    /// Sifts a state whose mean has changed up or down the heap.
    fn rerank(&mut self, id: usize) {
        let entry = HeapEntry { mean: self.states[id].mean.value, state: id as u32 };
        let mut at = self.states[id].rank.map_or(self.heap.len(), |rank| rank as usize);
        if at == self.heap.len() {
            self.heap.push(entry);
        }
        loop {
            let mut next = 2 * at + 1;
            if at > 0 && entry.mean < self.heap[(at - 1) / 2].mean {
                next = (at - 1) / 2;
            } else if let Some(left) = self.heap.get(next) {
                let right = self.heap.get(next + 1);
                next += usize::from(right.is_some_and(|right| right.mean < left.mean));
                if self.heap[next].mean >= entry.mean {
                    break;
                }
            } else {
                break;
            }
            self.place(self.heap[next], at);
            at = next;
        }
        self.place(entry, at);
    }

    #[inline]
    fn place(&mut self, entry: HeapEntry, at: usize) {
        self.heap[at] = entry;
        self.states[entry.state as usize].rank = Some(at as u32);
    }

    /// Moves if the candidate was accepted, and returns whether the leader has changed.
    #[inline]
    pub fn end_iteration(
        &mut self,
        accepted: bool,
        degree: impl Fn(&[f64]) -> Result<f64>,
    ) -> Result<bool> {
        self.pair[CURRENT] = self.pair[if accepted { CANDIDATE } else { CURRENT }];
        let current = self.pair[CURRENT];
        let before = self.leader;
        self.leader = match self.rule {
            Recommend::Current => current,
            Recommend::BestAverage => self.heap.first().map_or(before, |best| best.state as usize),
            Recommend::MostVisited => {
                self.states[current].visits += 1;
                let score = |id: usize| -> Result<f64> {
                    Ok(self.states[id].visits as i64 as f64 / degree(self.index.point(id))?)
                };
                if current != before && score(current)? > score(before)? { current } else { before }
            }
        };
        Ok(self.leader != before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Rng, below, normal};
    use crate::space::Variable;

    #[test]
    fn the_leader_has_the_best_mean_even_after_its_own_gets_worse() {
        let space = Space::new(vec![Variable::integer("x", 0, 200)]).unwrap();
        let mut memory = Memory::new(&space, &[0.0], Recommend::BestAverage);
        let mut rng = Rng::new(1);
        for serial in 1..20_000 {
            let x = if serial % 3 == 0 { memory.leader()[0] } else { below(&mut rng, 201) as f64 };
            memory.consider(&[x]);
            memory.absorb(memory.pair[CANDIDATE], serial, normal(&mut rng), 1 + serial % 4);
            memory.end_iteration(false, |_| Ok(1.0)).unwrap();
            let observed = memory.states.iter().filter(|state| state.mean.count > 0);
            let best = observed.map(|state| state.mean.value).fold(f64::INFINITY, f64::min);
            assert_eq!(memory.state(memory.leader).mean.value, best);
        }
    }
}
