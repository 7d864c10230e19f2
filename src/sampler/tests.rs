use std::sync::mpsc::Receiver;

use super::*;
use crate::random::Purpose;
use crate::testing::backend::{Asked, with_backend};

const ONE: Sample = Sample { first: 0, size: 1 };

/// Runs a search with a budget of 6.
fn search(
    (keys, parallel): (&str, usize),
    backend: impl FnOnce(Receiver<Asked>) + Send,
    work: impl FnOnce(&mut Requests, &mut Sampler<'_>) -> Result<()>,
) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let backend = |calls, _: &Control| backend(calls);
    with_backend(folder.path(), keys, parallel, backend, |channel| {
        let budget = Budget::new(Some(6), Some(parallel as u64));
        let stream = Stream::new(0, 0, Purpose::Search);
        work(&mut Requests::default(), &mut Sampler::new(channel, stream, Role::Search, budget))
    })
}

#[test]
fn whole_results_are_taken_in_the_order_asked_and_a_known_sample_is_free() {
    let last_first = |calls: Receiver<Asked>| {
        let mut held: Vec<Asked> = calls.iter().take(3).collect();
        held.sort_by(|a, b| b.x.total_cmp(&a.x));
        held.into_iter().for_each(Asked::answer);
    };
    let done = search(("", 3), last_first, |requests, sampler| {
        let points = [2.0, 3.0, 2.0, 5.0];
        points.iter().try_for_each(|&x| requests.ask(sampler, &[x], ONE))?;
        assert_eq!((sampler.budget.spent(), sampler.budget.under_way()), (3, 3));
        let noise = f64::from(sampler.stream.simulator_seed(0) % 10);
        for x in points {
            let Taken { row, x: point, .. } = requests.take(sampler)?.value().unwrap();
            let means: Vec<f64> = row.iter().map(|column| column.mean).collect();
            // The loss is the cost with its sign turned, on the scale of the first.
            assert_eq!(
                (point[0], means),
                (x, vec![-x / 2.0, x, 2.0 * x + noise, 20.0 - 2.0 * x - noise])
            );
        }
        assert!(!requests.is_awaiting() && sampler.budget.under_way() == 0);
        Ok(())
    });
    done.unwrap();
}

#[test]
fn a_sample_that_is_never_answered_is_an_error_only_once_it_is_taken() {
    let only_the_first =
        |calls: Receiver<Asked>| calls.iter().filter(|call| call.x == 1.0).for_each(Asked::answer);
    let error = search(("", 2), only_the_first, |requests, sampler| {
        [1.0, 2.0].iter().try_for_each(|&x| requests.ask(sampler, &[x], ONE))?;
        assert!(requests.take(sampler).unwrap().value().is_some());
        requests.take(sampler).map(drop)
    });
    assert!(error.unwrap_err().to_string().contains("without an answer"));
}

#[test]
fn a_refusal_costs_one_observation_a_stand_in_has_no_slacks_and_the_budget_holds() {
    let refuses_or_fails = |calls: Receiver<Asked>| {
        let answer = |x| if x == 1.0 { Ok(None) } else { Err("broke".to_owned().into()) };
        assert_eq!(calls.iter().map(|call| call.reply.send(answer(call.x))).count(), 1 + 4);
    };
    let error = search(("on_failure = -1", 1), refuses_or_fails, |requests, sampler| {
        let four = Sample { first: 0, size: 4 };
        assert_eq!(sampler.mean(&[1.0], four).unwrap(), Reading::Infeasible);
        requests.ask(sampler, &[2.0], four).unwrap();
        let row = requests.take(sampler).unwrap().value().unwrap().row;
        assert_eq!(row, Row::plain(Moments::of(&[1.0; 4])));
        assert_eq!(sampler.budget.remaining(), 1);
        requests.ask(sampler, &[3.0], four)
    });
    assert!(error.unwrap_err().to_string().contains("more than its budget"));
}
