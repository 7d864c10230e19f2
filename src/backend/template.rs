//! An input file that is written for each call, with `{{name}}` filled in.

use std::path::{Path, PathBuf};

use crate::diagnostics::{Result, limits, suggest};
use crate::input::{decode, read_bytes};
use crate::space::Space;

pub struct Template {
    /// Within the spec's folder, and within a call's.
    pub path: PathBuf,
    pub permissions: Option<std::fs::Permissions>,
    pieces: Vec<Piece>,
}

enum Piece {
    /// Bytes, so that the program gets the encoding and the line ends that it was given.
    Literal(Vec<u8>),
    Name(String),
}

/// Whether what stands in double braces was meant as a name. `{{1, 2}}` in C is not.
fn looks_like_a_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || "_.- []".contains(c))
}

/// Few programs read UTF-16 or a byte-order mark, which an editor may have added.
fn as_plain_bytes(bytes: Vec<u8>, name: &str) -> Result<Vec<u8>> {
    match bytes.strip_prefix(b"\xef\xbb\xbf") {
        Some(rest) => Ok(rest.to_vec()),
        None if bytes.contains(&0) => Ok(decode(name, &bytes)?.text.clone().into_bytes()),
        None => Ok(bytes),
    }
}

impl Template {
    pub fn read(spec_folder: &Path, path: PathBuf, space: &Space) -> Result<Self> {
        let source = spec_folder.join(&path);
        let file_name = source.display().to_string();
        let bytes = as_plain_bytes(read_bytes(&source, limits::DATA_BYTES)?, &file_name)?;
        let parameters: Vec<&str> =
            space.parameters().map(|parameter| parameter.name()).chain(["seed"]).collect();
        let is_known = |name: &str| {
            parameters.contains(&name) || space.declared().iter().any(|v| v.name == name)
        };
        let mut pieces = Vec::new();
        let mut done = 0;
        for open in (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"{{")) {
            let rest = &bytes[open + 2..];
            let length = rest.iter().position(|byte| b"{}\n".contains(byte)).unwrap_or(rest.len());
            if !rest[length..].starts_with(b"}}") {
                continue;
            }
            let Ok(inner) = decode(&file_name, &rest[..length]) else { continue };
            let name = inner.text.trim();
            if is_known(name) {
                pieces.extend([
                    Piece::Literal(bytes[done..open].to_vec()),
                    Piece::Name(name.to_owned()),
                ]);
                done = open + length + 4;
            } else if looks_like_a_name(name) {
                let whole = decode(&file_name, &bytes)?;
                let at = decode(&file_name, &bytes[..open])?.text.len();
                let error = whole
                    .place(at..at + inner.text.len() + 4)
                    .error(format!("`{name}` in this template is not a variable"));
                return Err(
                    error.help(suggest(name, &parameters[parameters.len().saturating_sub(60)..]))
                );
            }
        }
        pieces.push(Piece::Literal(bytes[done..].to_vec()));
        Ok(Self {
            path,
            permissions: source.metadata().ok().map(|file| file.permissions()),
            pieces,
        })
    }

    pub fn fills_in(&self, name: &str) -> bool {
        self.pieces.iter().any(|piece| matches!(piece, Piece::Name(own) if own == name))
    }

    pub fn filled(&self, value: impl Fn(&str) -> Option<String>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for piece in &self.pieces {
            match piece {
                Piece::Literal(literal) => bytes.extend(literal),
                Piece::Name(name) => bytes.extend(value(name).unwrap_or_default().bytes()),
            }
        }
        bytes
    }
}
