//! A quick form of the reproduction. Reference rates come from a separate scalar implementation.

use crate::support::{Sandbox, agrees, number};

const REPLICATIONS: f64 = 1000.0;

/// The rows after `iterations`, one for each algorithm.
fn after(spec: &str, iterations: u32, more: &str) -> Vec<crate::support::Row> {
    let sandbox = Sandbox::of(&format!("configs/papers/{spec}.toml"));
    sandbox.run(&format!("run s.toml --out o --no-report --replications {REPLICATIONS} --set iterations={iterations} --set checkpoints=[{iterations}] {more}"));
    sandbox.rows("o/convergence.csv")
}

#[test]
fn tables_2_to_5_have_the_published_customers_and_the_reference_rates() {
    for (spec, expected) in [
        ("aa-table2", &[(69_200, 0.675), (20_000, 0.6422), (61_000, 0.4607), (20_000, 0.443)][..]),
        ("aa-table3", &[(69_200, 0.2315), (20_000, 0.2482), (61_000, 0.2045), (20_000, 0.2273)]),
        ("aa-table4", &[(17_800, 0.4075), (17_800, 0.5938), (17_800, 0.4213)]),
        ("aa-table5", &[(17_800, 0.1628), (17_800, 0.244), (17_800, 0.2122)]),
        ("aa-table4-gm-gp", &[(13_302, 0.1135)]),
        ("aa-table5-gm-gp", &[(13_302, 0.0862)]),
    ] {
        let rows = after(spec, 100, "");
        assert_eq!(rows.len(), expected.len());
        for (row, &(customers, rate)) in rows.iter().zip(expected) {
            assert_eq!(row["cost"], customers.to_string());
            assert!(
                agrees(number(row, "success_rate"), REPLICATIONS, rate, 4000.0),
                "{spec}: {row:?}"
            );
        }
    }
}

#[test]
fn algorithm_2_with_the_wrong_recommendation_misses_its_reference() {
    let rows = after("aa-table2", 100, "--set algorithm.2.recommend=current");
    assert!(!agrees(number(&rows[1], "success_rate"), REPLICATIONS, 0.6422, 4000.0));
}

#[test]
fn random_search_on_the_tsp_has_the_reference_rates_and_sample_sizes() {
    let rows =
        after("h03-table1", 1000, "--set algorithm.FVS.samples=10 --set algorithm.FFS.samples=10");
    for (row, (rate, size)) in
        rows.iter().zip([(0.742, 151.8), (0.738, 174.4), (0.484, 10.0), (0.498, 10.0)])
    {
        assert!(agrees(number(row, "success_rate"), REPLICATIONS, rate, 2000.0), "{row:?}");
        // Adaptive sizes have a standard deviation of about 25 between replications.
        assert!(
            (number(row, "sample_size") - size).abs()
                < 4.0 * 25.0 * (1.0 / REPLICATIONS + 1.0 / 2000.0).sqrt(),
            "{row:?}"
        );
    }
}

#[test]
fn algorithm_ii_on_peaks_has_the_reference_rates() {
    let rows = after("l10-runs", 1000, "--set algorithm.sweep.j=[1,10,100]");
    for (row, rate) in rows.iter().zip([0.0243, 0.4928, 0.9263]) {
        assert!(agrees(number(row, "success_rate"), REPLICATIONS, rate, 4000.0), "{row:?}");
    }
}

#[test]
fn auto_beats_the_papers_best() {
    for (problem, crn, budget, least) in [
        ("mm1", false, 200, 0.92),
        ("mm1", true, 100, 0.99),
        ("tsp", true, 5000, 0.9),
        ("peaks", false, 3000, 0.9),
    ] {
        let replications = if problem == "mm1" { 2000 } else { 100 };
        let sandbox = Sandbox::new(&format!(
            "replications = {replications}\nbudget = {budget}\n[problem]\nkind = '{problem}'"
        ));
        sandbox.run(&format!("run s.toml --out o --no-report --set algorithm.crn={crn}"));
        let rate = sandbox.json("o/summary.json")["problems"][0]["algorithms"][0]["success_rate"]
            .as_f64()
            .unwrap();
        assert!(rate >= least, "{problem}: {rate}");
    }
}
