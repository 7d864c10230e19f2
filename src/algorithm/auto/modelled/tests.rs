//! Tests of the planner alone, without a sampler.

use super::fit::Fit;
use super::opening::{Opening, Start};
use super::plan::{Plan, Task};
use super::planner::{Planner, Purpose};
use super::site::Site;
use crate::goal::OutputConstraint;
use crate::random::{RandomKey, Rng, normal};
use crate::space::{Space, Variable};
use crate::stats::Moments;
use crate::surrogate::{Frame, PlannedSample, Span};

const ROWS: usize = 150;

fn planner(task: Task<'_>, seed: u64, lag: usize) -> Planner<'_> {
    let key = RandomKey::of(seed, 0);
    let plan = Plan {
        rows: ROWS,
        exploring_until: ROWS / 2,
        measuring_from: ROWS - 30,
        lag,
        confirmation: crate::sampler::Confirming { observations: 100, batch_length: 1 },
        key,
    };
    Planner::new(
        task,
        plan,
        Opening::new(task, &[1.0, 3.0, 0.0], Start::Given, &[], 12, key.child(0)),
    )
}

#[test]
fn a_new_planner_goes_on_from_any_rows_as_the_one_that_chose_them() {
    let variables = vec![
        Variable::real("x", -4.0, 4.0),
        Variable::integer("n", 0, 20),
        Variable::choice("c", &["a", "b"]),
    ];
    let space = Space::new(variables).unwrap();
    let limit = [OutputConstraint {
        text: "limit".into(),
        strict: false,
        chance: None,
        fewest_runs: 0,
        tail: None,
    }];
    for (constraints, lag) in [(&limit[..0], 0), (&limit[..], 3)] {
        let task = Task {
            space: &space,
            constraints,
            distance: None,
            front: None,
            has_tail: false,
            noisy: true,
            may_refuse: false,
        };
        let mut kept = planner(task, 1, lag);
        let mut has_other_seed_differed = false;
        let mut rng = Rng::new(1);
        let mut rows: Vec<Site> = Vec::new();
        let mut awaited: Vec<Site> = Vec::new();
        for asked in 0..ROWS {
            let sample = PlannedSample { size: 1.0, scenarios: Some(asked as u64 / 7) };
            let x = kept.next(&rows, &awaited, sample, Purpose::Learning, &|_| true).unwrap();
            if asked % 29 == 20 {
                let anew = |seed| {
                    planner(task, seed, lag).next(
                        &rows,
                        &awaited,
                        sample,
                        Purpose::Learning,
                        &|_| true,
                    )
                };
                assert_eq!(anew(1).unwrap(), x, "after {asked}");
                has_other_seed_differed |= anew(2).unwrap() != x;
            }
            awaited.push(Site::new(x, 1, sample.scenarios));
            if awaited.len() > lag {
                let mut site = awaited.remove(0);
                let [x, n, c] = site.x[..] else { panic!() };
                let loss = Moments::single(x * x + n + c + normal(&mut rng));
                let slack = [Moments::single(x + n - 5.0 + normal(&mut rng))];
                site.fill(loss, &slack[..constraints.len()]);
                rows.push(site);
            }
        }
        assert!(has_other_seed_differed);
        assert_eq!(planner(task, 1, lag).answer(&rows), kept.answer(&rows));
    }
}

#[test]
fn steps_of_one_unit_end_at_the_edge_of_the_trust_region() {
    let space = Space::new(["a", "b"].map(|name| Variable::integer(name, 0, 99)).into()).unwrap();
    let task = Task {
        space: &space,
        constraints: &[],
        distance: None,
        front: None,
        has_tail: false,
        noisy: true,
        may_refuse: false,
    };
    let site = |at: u32| {
        let [a, b] = [at / 7, at % 7].map(|step| f64::from(40 + 3 * step));
        let mut site = Site::new(vec![a, b], 1, None);
        site.fill(Moments::single(a - b), &[]);
        site
    };
    let rows: Vec<Site> = (0..49).map(site).collect();
    let mut frame = Frame::whole(&space);
    frame.spans.fill(Span { low: 0.401, high: 0.599 });
    let key = RandomKey::of(1, 0);
    let plan = Plan {
        rows: ROWS,
        exploring_until: ROWS / 2,
        measuring_from: ROWS,
        lag: 0,
        confirmation: crate::sampler::Confirming { observations: 100, batch_length: 1 },
        key,
    };
    assert_eq!(Fit::first(task, plan, frame, &[49.0, 49.0], &rows).incumbent.x, [40.0, 59.0]);
}
