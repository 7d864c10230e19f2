//! A backend that passes each call to the test, which answers when it likes, or never.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::backend::{Backend, Call, Reply};
use crate::calls::{Asker, Ledger, Pool, Store, StoreFiles};
use crate::diagnostics::Result;
use crate::problem::Observer;
use crate::sampler::Channel;
use crate::supervision::Control;

pub struct Asked {
    pub x: f64,
    pub seed: u32,
    pub reply: Reply,
}

impl Asked {
    /// With a cost of x, and a wait of twice that and the seed's last digit.
    pub fn answer(self) {
        self.reply.send(Ok(Some(vec![vec![self.x, 2.0 * self.x + f64::from(self.seed % 10)]])));
    }
}

impl Backend for Sender<Asked> {
    fn call(&self, call: Call<'_>, reply: Reply) {
        self.send(Asked { x: call.x[0], seed: call.seeds[0], reply }).ok();
    }
}

/// Runs `work` with so many `workers` and the store in `folder`, while another thread has the calls.
/// The problem maximizes `cost` under `wait <= 20`, and has these further `keys`.
pub fn with_backend<T>(
    folder: &Path,
    keys: &str,
    workers: usize,
    backend: impl FnOnce(Receiver<Asked>, &Control) + Send,
    work: impl for<'a> FnOnce(&'a Channel<'a>) -> Result<T>,
) -> Result<T> {
    let mut spec = crate::spec::for_test(&format!(
        "budget = 9\n[problem]\nkind = 'command'\ncommand = ['x', '{{x}}', '{{seed}}']\nsense = 'max'\n\
         variables = [{{ name = 'x', min = 0, max = 9 }}]\noutputs = ['cost', 'wait']\nconstraints = ['wait <= 20']\n{keys}"
    ))?;
    let (sender, calls) = channel();
    let Observer::Simulator(simulator) = &mut spec.problems[0].definition.observer else {
        unreachable!()
    };
    simulator.backend = Box::new(sender);
    let files = StoreFiles { own: folder.join("calls"), ..StoreFiles::default() };
    let store = Store::open(&files, &spec.design.signatures()?)?;
    let control = &Control::default();
    std::thread::scope(|scope| {
        scope.spawn(|| backend(calls, control));
        // Dropping the problems ends the calls.
        let problems = spec.problems;
        Pool::with(&problems, store, workers, control, |pool| {
            let asker = Asker::Replication { cell: 0, replication: 0 };
            let ledger = Some(Ledger::new(pool, Some(asker), 0, Some(workers as u64)));
            work(&Channel { problem: &problems[0], control, ledger })
        })
    })
}
