use std::fs;

use super::*;
use crate::disk::frames;
use crate::random::Rng;
use crate::runner::{self, Options};
use crate::spec;
use crate::supervision::Control;
use crate::testing::mangled;

const SPEC: &str = "replications = 3\niterations = 6\n[problem]\nkind = 'tsp'\n[algorithm]\nkind = 'random-search'";

fn resume(folder: &Path) -> Result<u64> {
    let options = Options { mode: Mode::Resume, shard: None, trace: true, submission: None };
    let outcome = runner::run(&spec::for_test(SPEC)?, folder, options, &Control::default())?;
    outcome.error.map_or(Ok(outcome.ran), Err)
}

/// A finished run, with the path and bytes of its journal, and where each record starts.
fn finished() -> (tempfile::TempDir, PathBuf, Vec<u8>, Vec<usize>) {
    let folder = tempfile::tempdir().unwrap();
    resume(folder.path()).unwrap();
    let path = layout::records_path(folder.path(), None);
    let mut starts = Vec::new();
    let mut frames =
        frames::Frames::open(&path, &Manifest::read(folder.path()).unwrap().fingerprint()).unwrap();
    while frames.next().unwrap().is_some() {
        starts.push(frames.start as usize);
    }
    let bytes = fs::read(&path).unwrap();
    (folder, path, bytes, starts)
}

#[test]
fn a_journal_cut_at_any_byte_of_its_last_record_resumes_to_the_same_tables() {
    let (folder, path, bytes, starts) = finished();
    let tables = || {
        ["convergence.csv", "final.csv", "trace.csv", "summary.json"]
            .map(|name| fs::read(folder.path().join(name)).unwrap())
    };
    let whole = tables();
    for cut in (starts[2]..bytes.len()).chain([0, 5, 20, starts[0]]) {
        // After a power cut, the lost bytes may also read as zeros.
        let zeros = if cut % 2 == 1 && (starts[2] + 8..bytes.len() - 4).contains(&cut) {
            bytes.len() - cut
        } else {
            0
        };
        fs::write(&path, [&bytes[..cut], &vec![0; zeros]].concat()).unwrap();
        assert_eq!(resume(folder.path()).unwrap(), if cut < starts[2] { 3 } else { 1 });
        assert_eq!(tables(), whole, "cut at {cut}");
    }
}

#[test]
fn a_change_to_any_byte_is_detected() {
    let (folder, path, mut bytes, _) = finished();
    for at in 0..bytes.len() {
        bytes[at] ^= 1 << (at % 8);
        fs::write(&path, &bytes).unwrap();
        // Byte 8 is the version, and an earlier one's records are read in the same way.
        let is_version = at == 8 && (1..crate::disk::FORMAT_VERSION).contains(&bytes[at].into());
        assert!(Results::load(folder.path()).is_err() != is_version, "byte {at}");
        bytes[at] ^= 1 << (at % 8);
    }
}

#[test]
fn any_record_under_a_good_checksum_gives_results_or_an_error() {
    let (folder, path, bytes, starts) = finished();
    let mut rng = Rng::new(1);
    let mut opened = 0;
    for _ in 0..3000 {
        let payload = mangled(
            &mut rng,
            &bytes[starts[2] + frames::HEAD..bytes.len() - 4],
            &["\u{1}", "\0", "\u{7f}", "\u{10ffff}"],
        );
        let frame = frames::seal([&[0; frames::HEAD], &payload[..]].concat()).unwrap();
        fs::write(&path, [&bytes[..starts[2]], &frame].concat()).unwrap();
        if let Ok(results) = Results::load(folder.path()) {
            results.write_tables().unwrap();
            opened += 1;
        }
    }
    assert!((1..1500).contains(&opened), "{opened}");
}

#[test]
fn file_names_cannot_be_steered() {
    assert_eq!(
        ["../x", "<script>", "a_b & 50%", "..", "/etc/x.svg"].map(slug),
        ["x", "script", "a_b-50", "unnamed", "etc-x.svg"]
    );
}
