//! A journal file: a mark and a version, then checksummed frames, of which the first names the run.
//!
//! A frame is a length, the CRC-32 of the length, the payload and the CRC-32 of the payload. As the
//! length has its own checksum, a frame that was cut short can be told from one that is damaged.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use super::{FILE_BUFFER_BYTES, FORMAT_VERSION, check_version, write_with};
use crate::diagnostics::{Error, Result};

const MARK: &[u8; 8] = b"SAEXPJNL";
/// The bytes of a version, a length or a checksum: each is a little-endian u32.
const NUMBER_BYTES: usize = 4;
/// The bytes of a frame before its payload, and after it.
pub const HEAD: usize = 2 * NUMBER_BYTES;
const TAIL: usize = NUMBER_BYTES;

fn too_large() -> Error {
    Error::Failed("a replication's record is too large; use fewer checkpoints".into())
}

pub fn encode(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    seal(postcard::to_extend(value, vec![0; HEAD]).map_err(|_| too_large())?)
}

/// Completes a frame whose payload follows `HEAD` spare bytes.
pub fn seal(mut frame: Vec<u8>) -> Result<Vec<u8>> {
    let length = u32::try_from(frame.len() - HEAD).map_err(|_| too_large())?.to_le_bytes();
    frame[..NUMBER_BYTES].copy_from_slice(&length);
    frame[NUMBER_BYTES..HEAD].copy_from_slice(&crc32fast::hash(&length).to_le_bytes());
    frame.extend(crc32fast::hash(&frame[HEAD..]).to_le_bytes());
    Ok(frame)
}

pub fn create(path: &Path, fingerprint: &str, frames: &[u8]) -> Result<()> {
    let bytes =
        [&MARK[..], &FORMAT_VERSION.to_le_bytes()[..], &encode(&fingerprint)?, frames].concat();
    write_with(path, true, |out| out.write_all(&bytes))
}

/// Reads the frames of one file, in order.
pub struct Frames {
    path: PathBuf,
    reader: BufReader<File>,
    buffer: Vec<u8>,
    pub version: u32,
    /// Where the last frame began.
    pub start: u64,
    /// Where the whole frames so far end. It stays 0 in a file that ends within its header.
    pub end: u64,
}

impl Frames {
    /// Opens a file, which must belong to the run with this fingerprint.
    pub fn open(path: &Path, fingerprint: &str) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
        let reader = BufReader::with_capacity(FILE_BUFFER_BYTES, file);
        let mut frames = Self {
            path: path.to_owned(),
            reader,
            buffer: Vec::new(),
            version: 0,
            start: 0,
            end: 0,
        };
        if !frames.fill(MARK.len() + NUMBER_BYTES)? {
            return Ok(frames);
        }
        if !frames.buffer.starts_with(MARK) {
            return Err(frames.damage());
        }
        frames.version = frames.word(MARK.len());
        check_version(frames.version.into(), path)?;
        frames.end = frames.buffer.len() as u64;
        match frames.next()?.map(|bytes| postcard::from_bytes(bytes) == Ok(fingerprint)) {
            Some(true) => {}
            Some(false) => {
                return Err(Error::input(format!(
                    "{} is foreign: it belongs to another experiment",
                    path.display()
                ))
                .help("move it away; if manifest.json was edited, undo that"));
            }
            None => frames.end = 0,
        }
        Ok(frames)
    }

    /// The next payload. None at the end, and at a last frame that a crash left unfinished.
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        self.start = self.end;
        if self.end == 0 || !self.fill(HEAD)? {
            return Ok(None);
        }
        let length = self.word(0) as usize;
        if crc32fast::hash(&self.buffer[..NUMBER_BYTES]) != self.word(NUMBER_BYTES) {
            return self.end_or_damage(NUMBER_BYTES);
        }
        if !self.fill(length.saturating_add(TAIL))? {
            return Ok(None);
        }
        if crc32fast::hash(&self.buffer[..length]) != self.word(length) {
            return self.end_or_damage(length);
        }
        self.end += (HEAD + length + TAIL) as u64;
        Ok(Some(&self.buffer[..length]))
    }

    /// After a power cut, a file can end in zeros where its last writes should be.
    fn end_or_damage(&mut self, checksum: usize) -> Result<Option<&[u8]>> {
        let zeros = self.word(checksum) == 0
            && (&mut self.reader).bytes().all(|byte| matches!(byte, Ok(0)));
        if zeros { Ok(None) } else { Err(self.damage()) }
    }

    fn word(&self, at: usize) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|i| self.buffer[at + i]))
    }

    /// Reads `count` bytes, and returns whether there were that many.
    fn fill(&mut self, count: usize) -> Result<bool> {
        self.buffer.clear();
        while self.buffer.len() < count {
            let available = self
                .reader
                .fill_buf()
                .map_err(|cause: io::Error| Error::io("read", &self.path, cause))?;
            let taken = available.len().min(count - self.buffer.len());
            if taken == 0 {
                return Ok(false);
            }
            self.buffer.extend_from_slice(&available[..taken]);
            self.reader.consume(taken);
        }
        Ok(true)
    }

    pub fn damage(&self) -> Error {
        damage(&self.path, self.start)
    }
}

pub fn damage(path: &Path, at: u64) -> Error {
    let quoted = crate::wording::phrase::shell_word(&path.to_string_lossy());
    Error::input(format!("{} is damaged in the record that starts at byte {at}", path.display())).help(format!(
        "restore it from a copy; or keep what comes before with `truncate -s {at} {quoted}`, and redo the rest with --resume"
    ))
}
