use std::sync::mpsc::Receiver;

use tempfile::{TempDir, tempdir};

use super::*;
use crate::diagnostics::{Error, Result};
use crate::supervision::Control;
use crate::testing::backend::{Asked, with_backend};

/// Asks for x = 1 on `seeds`, and returns the slacks, which are 18 less the seed.
fn slacks(
    folder: &TempDir,
    (keys, workers): (&str, usize),
    seeds: &[u32],
    backend: impl FnOnce(Receiver<Asked>, &Control) + Send,
) -> Result<Vec<Option<f64>>> {
    with_backend(folder.path(), keys, workers, backend, |channel| {
        let ledger = channel.ledger.as_ref().unwrap();
        let receipt = ledger.collect(&ledger.request(&[1.0], Role::Search, seeds, true)?)?;
        Ok(receipt.outcomes.iter().map(|outcome| Some(outcome.row()?.slacks[0])).collect())
    })
}

fn seeds_of(calls: Receiver<Asked>, take: fn(Asked)) -> Vec<u32> {
    calls.into_iter().map(|call| (call.seed, take(call)).0).collect()
}

#[test]
fn late_answers_in_any_order_are_given_in_the_order_asked_and_stored() {
    let folder = tempdir().unwrap();
    let expected = [17.0, 16.0, 15.0].map(Some);
    let found = slacks(&folder, ("", 3), &[1, 2, 3], |calls, _| {
        let mut held: Vec<Asked> = calls.iter().take(3).collect();
        held.sort_by_key(|call| call.seed);
        while let Some(call) = held.pop() {
            std::thread::sleep(2 * crate::process::TICK);
            call.answer();
        }
    });
    assert_eq!(found.unwrap(), expected);
    let no_calls = |calls: Receiver<Asked>, _: &Control| assert_eq!(seeds_of(calls, drop), [0; 0]);
    assert_eq!(slacks(&folder, ("", 3), &[1, 2, 3], no_calls).unwrap(), expected);
    let refusal = slacks(&folder, ("", 3), &[1, 2, 4], no_calls).unwrap_err();
    assert!(refusal.to_string().contains("other points"));
}

#[test]
fn a_call_that_is_left_open_holds_up_no_other_and_is_asked_again_on_a_resume() {
    let folder = tempdir().unwrap();
    let error = slacks(&folder, ("", 1), &[1, 2, 3], |calls, _| {
        let all_but_the_first = |call: Asked| {
            if call.seed > 1 {
                call.answer()
            }
        };
        assert_eq!(seeds_of(calls, all_but_the_first), [1, 2, 3]);
    });
    assert!(error.unwrap_err().to_string().contains("left 1 call without an answer"));
    let found = slacks(&folder, ("", 1), &[1, 2, 3], |calls, _| {
        assert_eq!(seeds_of(calls, Asked::answer), [1])
    });
    assert_eq!(found.unwrap(), [17.0, 16.0, 15.0].map(Some));
}

#[test]
fn a_call_that_is_never_answered_ends_with_the_stop_flag() {
    let found = slacks(&tempdir().unwrap(), ("", 2), &[1, 2], |calls, control| {
        let _held: Vec<Asked> = calls.iter().inspect(|_| control.stop()).collect();
    });
    assert!(matches!(found, Err(Error::Interrupted)));
}

#[test]
fn a_failure_or_a_malformed_answer_is_tried_again_and_then_skipped() {
    let keys = "retries = 1\non_failure = 'skip'";
    let found = slacks(&tempdir().unwrap(), (keys, 1), &[1, 2, 3, 4, 5], |calls, _| {
        let seeds = seeds_of(calls, |call| match call.seed {
            1 => call.reply.send(Err("broke".to_owned().into())),
            2 => call.reply.send(Ok(Some(vec![vec![1.0]]))),
            3 => call.reply.send(Ok(Some(vec![vec![1.0, f64::NAN]]))),
            4 => call.reply.send(Ok(Some(Vec::new()))),
            _ => call.answer(),
        });
        assert_eq!(seeds, [1, 1, 2, 2, 3, 3, 4, 4, 5]);
    });
    assert_eq!(found.unwrap(), [None, None, None, None, Some(13.0)]);
}
