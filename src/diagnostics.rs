//! Why input is refused or work ends early: the error type, and the stated limits on input.

mod error;
pub mod limits;

pub use error::{Diagnostic, Error};
pub(crate) use error::{Place, Result, Source, nearest, suggest};
