//! The one reader of text files: it settles the encoding and the line ends.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use sha2::{Digest, Sha256};

use super::workbook::ARCHIVE_MARK;
use crate::diagnostics::{Error, Result, Source};

/// The text of a file of at most `limit` bytes.
pub fn read_text(path: &Path, limit: u64) -> Result<Arc<Source>> {
    decode(&path.display().to_string(), &read_bytes(path, limit)?)
}

pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| {
            Error::input(format!("cannot read {}: {cause}", path.display()))
                .help("check the path; one inside a spec is relative to the spec's folder")
        })?;
    within_limit(bytes, path, limit)
}

pub(super) fn within_limit(bytes: Vec<u8>, path: &Path, limit: u64) -> Result<Vec<u8>> {
    if bytes.len() as u64 > limit {
        return Err(Error::input(format!("{} is too large", path.display()))
            .help(format!("the limit for this kind of file is {} MB", limit >> 20)));
    }
    Ok(bytes)
}

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn decode(name: &str, bytes: &[u8]) -> Result<Arc<Source>> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed || text.contains('\0') || bytes.starts_with(ARCHIVE_MARK) {
        return Err(Error::input(format!("{name} is not a text file, or is damaged"))
            .help("save it as plain text in UTF-8; from a spreadsheet, save a table as CSV, or as .xlsx without a password"));
    }
    // A file converted twice ends its lines in CR CR LF, and old tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(Source::new(name, text))
}

/// Without a byte-order mark, UTF-16 shows as zeros in every other byte.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    if zeros(1) > bytes.len() / 4 {
        UTF_16LE
    } else if zeros(0) > bytes.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
