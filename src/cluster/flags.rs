//! Cuts `sbatch`'s arguments into flags, as its own parser does: `--array=X`, `--array X`, `--arr X`,
//! `-a X`, `-aX` and `-HaX` all hold the same one. The names are those of its manual, in Slurm 22.05.

use crate::diagnostics::{Error, Result};
use crate::wording::phrase::clipped;

/// A message quotes this many characters of an argument.
pub const QUOTED_OF_FLAG: usize = 100;
/// These never take the next word as their value.
const LONG_SWITCHES: [&str; 23] = [
    "contiguous",
    "exclusive",
    "get-user-env",
    "help",
    "hold",
    "ignore-pbs",
    "nice",
    "no-kill",
    "no-requeue",
    "overcommit",
    "oversubscribe",
    "parsable",
    "propagate",
    "quiet",
    "reboot",
    "requeue",
    "spread-job",
    "test-only",
    "usage",
    "use-min-nodes",
    "verbose",
    "version",
    "wait",
];
const SHORT_SWITCHES: &str = "hHOQsvVW";
/// It takes a value only within its own word.
const NO_KILL: char = 'k';
/// Their values may start with a dash. After any other long flag such a word is the next flag,
/// since a plugin or a newer Slurm may have switches that are not listed here.
const FREE_TEXTS: [&str; 3] = ["comment", "job-name", "wckey"];

pub struct SbatchFlag {
    /// With its dashes, and perhaps abbreviated.
    pub name: String,
    pub value: Option<String>,
    /// The flag and its value, to pass on.
    pub words: Vec<String>,
}

pub fn split(arguments: &[String]) -> Result<Vec<SbatchFlag>> {
    let mut words = arguments.iter().peekable();
    let mut flags = Vec::new();
    while let Some(word) = words.next() {
        if word == "-" || word == "--" || !word.starts_with('-') {
            return Err(Error::input(format!(
                "`{}` is not a flag of sbatch",
                clipped(word, QUOTED_OF_FLAG)
            ))
            .help("after `--` give only flags, with a value after `=`, as in --time=2:00:00"));
        }
        match word.strip_prefix("--") {
            None => split_short(&word[1..], &mut words, &mut flags),
            Some(_) if let Some((name, value)) = word.split_once('=') => flags.push(SbatchFlag {
                name: name.into(),
                value: Some(value.into()),
                words: vec![word.clone()],
            }),
            Some(name) => {
                let is_among = |names: &[&str]| names.iter().any(|full| full.starts_with(name));
                let is_value = |next: &&String| {
                    !is_among(&LONG_SWITCHES) && (!next.starts_with('-') || is_among(&FREE_TEXTS))
                };
                flags.push(SbatchFlag::new(word.clone(), words.next_if(is_value).cloned()));
            }
        }
    }
    Ok(flags)
}

/// One word may hold several switches, and then one flag with a value.
fn split_short<'a>(
    letters: &str,
    following: &mut impl Iterator<Item = &'a String>,
    flags: &mut Vec<SbatchFlag>,
) {
    for (at, letter) in letters.char_indices() {
        let name = format!("-{letter}");
        let rest = &letters[at + letter.len_utf8()..];
        if SHORT_SWITCHES.contains(letter) {
            flags.push(SbatchFlag::new(name, None));
            continue;
        }
        return flags.push(if rest.is_empty() && letter != NO_KILL {
            SbatchFlag::new(name, following.next().cloned())
        } else {
            SbatchFlag { words: vec![format!("{name}{rest}")], name, value: Some(rest.into()) }
        });
    }
}

impl SbatchFlag {
    fn new(name: String, value: Option<String>) -> Self {
        let words = [name.clone()].into_iter().chain(value.clone()).collect();
        Self { name, value, words }
    }

    /// Whether it is `full`, or an abbreviation that is at least as long as `shortest`.
    pub fn abbreviates(&self, shortest: &str, full: &str) -> bool {
        self.name.starts_with(shortest) && full.starts_with(&self.name)
    }

    pub fn required_value(&self) -> Result<String> {
        self.value.clone().ok_or_else(|| {
            Error::input(format!("sbatch's {} has no value", self.name))
                .help("give it one, or leave it out")
        })
    }
}
