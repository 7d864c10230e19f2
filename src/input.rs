//! Reads what users write: text in any common encoding, TOML settings, and tables in CSV or Excel.

mod arguments;
mod columns;
mod edges;
mod files;
pub mod grid;
mod key;
mod log;
mod node;
mod records;
mod table;
mod text;
mod vector;
mod workbook;

pub use arguments::Arguments;
pub use columns::Columns;
pub use edges::{ListedEdge, read_edges};
pub use files::{Files, Hashes};
pub use key::{Exemption, Key, Shape};
pub use log::ReadingLog;
pub use node::{Node, TableEntry, Value};
pub use records::{Records, read_records};
pub use table::Table;
pub use text::{decode, read_bytes, read_text, sha256};
pub use vector::read_vector;

#[cfg(test)]
mod tests;
