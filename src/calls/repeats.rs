//! Calls that are made a second time, to test the simulator. They are stored, and are no observations.

use super::ledger::ONLY_SEED;
use super::log::CallKey;
use super::{Ledger, Outcome, Repeat, StoredCall};
use crate::diagnostics::Result;

/// A repeat that may still be under way.
pub struct PendingRepeat {
    job: u64,
    call: CallKey,
}

impl Ledger<'_> {
    fn start_repeat(&self, call: CallKey) -> PendingRepeat {
        let job = self.job([call].into(), None, false);
        PendingRepeat { job: self.pool.submit(&mut self.pool.lock(), job, true), call }
    }

    fn await_repeat(&self, repeat: &PendingRepeat) -> Result<Outcome> {
        let mut outcome = Outcome::Infeasible;
        self.pool.wait(repeat.job, |store| {
            store.get(repeat.call).map(|stored| outcome.clone_from(stored)).is_some()
        })?;
        Ok(outcome)
    }

    fn key(&self, x: &[f64], seed: u32, repeat: Repeat) -> CallKey {
        let point = self.pool.lock().store.number_of(self.problem, x);
        CallKey { problem: self.problem, point, seed, repeat }
    }

    /// A folder tests each problem's seed once, so this makes the `wanted` call only the first time.
    fn start_only_test(&self, wanted: CallKey) -> PendingRepeat {
        let made = self.pool.lock().store.seed_test(self.problem);
        self.start_repeat(made.unwrap_or(CallKey { repeat: Repeat::SEED_TEST, ..wanted }))
    }

    /// Starts a call a second time, beside that of `x` on `seed`: if possible one at another point,
    /// since calls that share a file disturb each other only then.
    pub fn start_seed_test(&self, x: &[f64], seed: u32) -> PendingRepeat {
        let own = self.key(x, seed, Repeat::NONE);
        let beside = self.pool.lock().store.recent_call_beside(own);
        self.start_only_test(beside.unwrap_or(own))
    }

    /// Waits for that test, and returns whether equal calls have given different values.
    pub fn ignores_seed(&self, test: &PendingRepeat) -> Result<bool> {
        let again = self.await_repeat(test)?;
        let store = &self.pool.lock().store;
        let first = store.get(CallKey { repeat: Repeat::NONE, ..test.call });
        let differs = again
            .row()
            .zip(first.and_then(Outcome::row))
            .is_some_and(|(again, first)| again != first);
        let simulator = self.pool.problems[self.problem as usize].simulator();
        // A program that is not told its seed makes the same call whenever the point is the same.
        let is_unseeded = simulator.is_some_and(|simulator| !simulator.is_seeded);
        Ok(differs || is_unseeded && store.varies_at_a_point(self.problem))
    }

    /// Calls a deterministic simulator again at a stored point. Returns the point of the folder's one
    /// such test, and both outcomes. A function gets another seed, or its noise would not show.
    pub fn test_determinism(&self, x: &[f64]) -> Result<Option<(Vec<f64>, [Outcome; 2])>> {
        let simulator = self.pool.problems[self.problem as usize].simulator();
        let seed = ONLY_SEED + u32::from(simulator.is_some_and(|simulator| !simulator.is_program));
        let test = self.start_only_test(self.key(x, seed, Repeat::NONE));
        let again = self.await_repeat(&test)?;
        let first = CallKey { seed: ONLY_SEED, repeat: Repeat::NONE, ..test.call };
        let store = &self.pool.lock().store;
        let x = store.x(self.problem, first.point).to_vec();
        Ok(store.get(first).map(|first| (x, [first.clone(), again])))
    }

    /// Makes stored calls again, side by side, for the stage with this `number`.
    pub fn repeat_for_stage(&self, number: u32, calls: &[StoredCall<'_>]) -> Result<Vec<Outcome>> {
        let key = |call: &StoredCall<'_>| self.key(call.x, call.seed, Repeat::for_stage(number));
        let started: Vec<_> = calls.iter().map(|call| self.start_repeat(key(call))).collect();
        started.iter().map(|repeat| self.await_repeat(repeat)).collect()
    }
}
