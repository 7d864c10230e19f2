//! The flag by which `run` and `merge` know that they are jobs of `submit`.

use std::path::Path;

use crate::results::Submission;
use crate::supervision::Control;

#[derive(Clone, clap::Args)]
pub struct SubmittedFlag {
    /// Work only while the results folder belongs to this submission
    #[arg(long, value_name = "NAME", hide = true)]
    pub submission: Option<Submission>,
}

impl SubmittedFlag {
    /// Does `work`, which is asked to stop if the job is no longer wanted in `folder`.
    pub fn watch<T>(&self, folder: &Path, control: &Control, work: impl FnOnce() -> T) -> T {
        match self.submission {
            Some(submission) => submission.watch(folder, control, work),
            None => work(),
        }
    }
}
