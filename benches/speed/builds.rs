//! This build against another, which `SA_EXP_OTHER` names: its time, and whether its answers differ.

use std::path::Path;

use crate::measure::least;
use crate::{CHEAP, PEAKS, PEAKS_FORMULA, ROUNDS, TABLE_2, TOURS, row, sa_exp, tours};

pub fn against_another_build(folder: &Path) {
    let Ok(other) = std::env::var("SA_EXP_OTHER") else {
        return row("Against another build", "not measured, as SA_EXP_OTHER is not set");
    };
    let cities = tours::scattered(folder, 100, 2_800.0);
    for (what, spec, flags) in [
        ("A cheap formula", format!("iterations = 2e7\nreplications = 1\n{CHEAP}"), ""),
        ("Table 2", TABLE_2.into(), "--replications 40"),
        ("Peaks, J = 100", format!("{PEAKS}kind = 'peaks'"), ""),
        ("Peaks as a formula", format!("{PEAKS}{PEAKS_FORMULA}"), ""),
        ("TSP, adaptive samples", TOURS.into(), ""),
        ("Annealing on 100 cities", tours::annealing(&cities, 0.0, 500_000, 4), ""),
        ("The same with noise", tours::annealing(&cities, 10.0, 50_000, 4), ""),
    ] {
        let ours = sa_exp(folder, "this", &spec, flags);
        let mut theirs = sa_exp(folder, "other", &spec, flags);
        theirs[0].clone_from(&other);
        let [(ours, _), (theirs, _)] = least([ours, theirs], ROUNDS, folder);
        let finals = |name: &str| std::fs::read(folder.join(name).join("final.csv")).unwrap();
        let answers = if finals("this") == finals("other") { "the same" } else { "other" };
        row(what, &format!("{:.2} of its time, with {answers} answers", ours.cpu / theirs.cpu));
    }
}
