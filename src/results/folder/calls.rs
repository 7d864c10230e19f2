//! A claimed folder's files of calls: opening them as a store, and bringing in others'.

use std::path::Path;

use super::{Folder, Setup};
use crate::calls::{Addition, Book, CallLog, Entry, Store, StoreFiles};
use crate::diagnostics::Result;
use crate::disk::{Appender, frames};
use crate::results::layout::{self, ShardFile, reused_path};
use crate::results::shard::Shard;

impl Folder {
    /// None if no problem's observations are listed.
    pub fn store(&self, shard: Option<Shard>, _: &Setup) -> Result<Option<Store>> {
        let design = &self.manifest.spec;
        if !design.lists_any() {
            return Ok(None);
        }
        let others = layout::call_files(&self.path).into_iter().filter(|file| file.shard != shard);
        let files = StoreFiles {
            own: layout::calls_path(&self.path, shard),
            others: others.map(|file| file.path).collect(),
            reused: Some(reused_path(&self.path)).filter(|path| path.exists()),
            fingerprint: self.manifest.fingerprint(),
            mixes_revisions: self.manifest.mixes_revisions,
        };
        Store::open(&files, &design.signatures()?).map(Some)
    }

    /// Of a study. The first to read it begins its file.
    pub fn book(&self) -> Result<Book> {
        let (path, fingerprint) =
            (layout::calls_path(&self.path, None), self.manifest.fingerprint());
        if !path.exists() {
            frames::create(&path, &fingerprint, &[])?;
        }
        Ok(CallLog::read(&path, &fingerprint, &self.manifest.spec.signatures()?)?.book)
    }

    /// Stores an `addition`, and only then makes it to the `book`.
    pub fn add_to_book(&self, book: &mut Book, addition: Addition, _: &Setup) -> Result<()> {
        if addition.is_empty() {
            return Ok(());
        }
        let path = layout::calls_path(&self.path, None);
        let file = Appender::open(path, &self.manifest.fingerprint())?;
        file.append(&Entry::Manual(addition)).and_then(|()| file.sync())?;
        self.book().map(|stored| *book = stored)
    }

    /// Adds the calls of another folder of this experiment to the files of the same shards.
    pub fn import_calls(&self, from: &Path, _: &Setup) -> Result<()> {
        let fingerprint = self.manifest.fingerprint();
        layout::call_files(from).into_iter().try_for_each(|ShardFile { path, shard }| {
            Appender::open(layout::calls_path(&self.path, shard), &fingerprint)?
                .append_file(&path, &fingerprint)
        })
    }

    /// The calls that were reused, if they have been written.
    pub fn reused(&self) -> Result<Option<CallLog>> {
        let path = reused_path(&self.path);
        let signatures = self.manifest.spec.signatures()?;
        path.exists()
            .then(|| CallLog::read(&path, &self.manifest.fingerprint(), &signatures))
            .transpose()
    }

    pub fn write_reused(&self, calls: &[Entry], _: &Setup) -> Result<()> {
        let encoded = calls.iter().map(frames::encode).collect::<Result<Vec<_>>>()?;
        frames::create(&reused_path(&self.path), &self.manifest.fingerprint(), &encoded.concat())
    }
}
