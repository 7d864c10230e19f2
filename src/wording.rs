//! Puts numbers and users' text into files and messages.

pub mod number;
pub mod phrase;
pub mod python;
