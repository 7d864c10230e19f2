//! `sa-exp report`.

use std::path::{Path, PathBuf};

use super::closing;
use crate::diagnostics::Result;
use crate::results::{Manifest, Results, Setup};

#[derive(clap::Args)]
pub struct ReportArgs {
    /// A results folder, finished or not
    dir: PathBuf,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

pub fn run(ReportArgs { dir, quiet }: &ReportArgs) -> anyhow::Result<()> {
    closing::show(&rewrite(dir)?, *quiet);
    Ok(())
}

/// Writes a folder's tables and report again.
pub fn rewrite(dir: &Path) -> Result<Results> {
    // Taking the lock writes to the folder, so make sure first that it is one of ours.
    Manifest::read(dir)?;
    let _setup = Setup::lock(dir)?;
    let results = Results::load(dir)?;
    results.write_tables()?;
    crate::report::write(&results).map(|()| results)
}
