//! What `auto` and `select` ask for, as checksums of `observations.csv`.
//!
//! A resume replays a search against its stored calls. So when a checksum changes, raise `auto`'s
//! `REVISION`, or `TOUR_REVISION` for a tour, and then pin both anew.

use crate::support::Sandbox;

const PLANE: &str =
    "variables = [{ name = 'x', min = -4, max = 7 }, { name = 'y', min = -4, max = 7 }]";
const LINE: &str = "variables = [{ name = 'x', type = 'integer', min = -9, max = 20 }]";
const ORDER: &str = "variables = [{ name = 'p', type = 'permutation', size = 9 }]";
const MIXED: &str = "variables = [{ name = 'x', min = -4, max = 7 }, { name = 'y', type = 'choice', values = [0, 1, 3] }]";

/// Noise that does not cancel between points.
const BOWL: &str = "objective = 'x^2 + abs(y - 1) + (1 + abs(x)) * normal(0, 1)'";
const EXACT_BOWL: &str = "objective = 'x^2 + abs(y - 1)'";
const RISK: &str = "let = ['cost = x + y + normal(0, 0.2)', 'risk = (x - 4)^2 + (y - 4)^2 + normal(0, 0.5)']\n\
    outputs = ['cost', 'risk']";

/// Insists that each search has its `revision` and checksum, and names all that do not.
#[track_caller]
fn check(revision: Option<u64>, pins: &[(&str, u32, String)]) {
    let mut changed = Vec::new();
    for (name, pinned, spec) in pins {
        let sandbox = Sandbox::new(spec);
        sandbox.run("optimize s.toml --out o --no-report --threads 2");
        assert_eq!(sandbox.json("o/manifest.json")["auto_revision"].as_u64(), revision, "{name}");
        let checksum = crc32fast::hash(sandbox.read("o/observations.csv").as_bytes());
        changed.extend((checksum != *pinned).then(|| format!("{name}: {checksum}")));
    }
    assert!(changed.is_empty(), "these ask for other points:\n{}", changed.join("\n"));
}

fn formula(top: &str, variables: &str, goal: &str) -> String {
    format!("{top}\n[problem]\nkind = 'formula'\n{variables}\n{goal}\n")
}

#[test]
fn each_strategy() {
    let line = "objective = 'abs(x - 3) + (1 + abs(x) / 9) * normal(0, 2)'";
    let order = "objective = 'p[1] + 2 * p[2] + 3 * p[3] - p[9] + p[4] * normal(0, 0.3)'";
    let rare = "objective = 'abs(x) + abs(y) + 500 * bernoulli(0.02 * 0.7^(x + 4))'";
    let slanted = "objective = '50 * (x - y)^2 + (x + y - 2)^2 + (1 + abs(x)) * normal(0, 1)'";
    let independent = format!("{BOWL}\n[algorithm]\nkind = 'auto'\ncrn = false");
    check(
        Some(5),
        &[
            ("race", 2_722_343_164, formula("budget = 600", LINE, line)),
            ("model", 399_147_311, formula("budget = 200", PLANE, BOWL)),
            ("model without crn", 2_176_602_310, formula("budget = 200", PLANE, &independent)),
            ("model without noise", 821_442_914, formula("budget = 40", PLANE, EXACT_BOWL)),
            ("model of a slanted valley", 2_193_155_825, formula("budget = 1000", PLANE, slanted)),
            ("model of choices", 4_182_794_494, formula("budget = 200", MIXED, BOWL)),
            ("model, then direct", 3_988_003_907, formula("budget = 600", PLANE, EXACT_BOWL)),
            ("direct, then model", 1_560_850_291, formula("budget = 3000", PLANE, BOWL)),
            ("rare events", 1_609_045_638, formula("budget = 6000", PLANE, rare)),
            ("direct", 1_185_334_025, formula("budget = 2000", ORDER, order)),
            (
                "paths",
                508_354_942,
                "budget = 8000\n[problem]\nkind = 'mm1'\nsetting = 'steady-state'".into(),
            ),
        ],
    );
}

#[test]
fn constraints_on_outputs() {
    let mean = format!("{RISK}\nconstraints = ['risk <= 8']");
    let chance = format!("{RISK}\nconstraints = ['prob(risk > 8) <= 0.1']");
    let exact = "let = ['cost = x + y', 'risk = (x - 4)^2 + (y - 4)^2']\noutputs = ['cost', 'risk']\nconstraints = ['risk <= 8']";
    let line = "let = ['cost = x + normal(0, 1)', 'wait = 12 - x + normal(0, 2)']\noutputs = ['cost', 'wait']\nconstraints = ['wait <= 4']";
    let order = "let = ['cost = p[1] + 2 * p[2] + normal(0, 1)', 'late = p[3] - p[1] + normal(0, 1)']\noutputs = ['cost', 'late']\nconstraints = ['late <= -2']";
    check(
        Some(5),
        &[
            ("race", 868_830_668, formula("budget = 600", LINE, line)),
            ("model", 2_466_939_961, formula("budget = 200", PLANE, &mean)),
            ("model of a chance", 1_729_779_164, formula("budget = 400", PLANE, &chance)),
            ("model, then direct", 2_117_081_114, formula("budget = 600", PLANE, exact)),
            ("model of large samples", 63_392_181, formula("budget = 3000", PLANE, &mean)),
            ("direct", 2_029_634_082, formula("budget = 2000", ORDER, order)),
            ("outputs without constraints", 2_966_010_783, formula("budget = 100000", PLANE, RISK)),
        ],
    );
}

#[test]
fn several_observations_under_way() {
    let mean = format!("{RISK}\nconstraints = ['risk <= 8']");
    let order = "objective = 'p[1] + 2 * p[2] + 3 * p[3] + p[4] * normal(0, 0.3)'";
    let line = "objective = 'abs(x - 3) + normal(0, 2 + abs(x) / 9)'";
    check(
        Some(5),
        &[
            ("race", 2_381_450_088, formula("budget = 600\nparallel = 4", LINE, line)),
            ("model", 2_868_908_775, formula("budget = 200\nparallel = 8", PLANE, BOWL)),
            (
                "constrained model",
                1_641_412_883,
                formula("budget = 200\nparallel = 3", PLANE, &mean),
            ),
            (
                "model, then direct",
                941_938_732,
                formula("budget = 600\nparallel = 4", PLANE, EXACT_BOWL),
            ),
            (
                "direct, then model",
                1_129_351_166,
                formula("budget = 3000\nparallel = 4", PLANE, BOWL),
            ),
            ("direct", 816_930_434, formula("budget = 2000\nparallel = 5", ORDER, order)),
        ],
    );
}

#[cfg(unix)]
#[test]
fn a_simulator_that_refuses_points_and_fails_now_and_then() {
    let script = "[ $0 -gt 50 ] && echo infeasible && exit; [ $(($2 % 11)) = 0 ] && exit 1; \
        echo cost=$(($0 * $0 + $1 + $2 % (9 + $1))); echo wait=$((60 - $1 + $2 % 7))";
    let spec = |parallel: u32, rest: &str| {
        format!(
            "budget = 120\nparallel = {parallel}\n[problem]\nkind = 'command'\noutputs = ['cost', 'wait']\n\
             command = ['sh', '-c', '{script}', '{{a}}', '{{b}}', '{{seed}}']\n\
             variables = [{{ name = 'a', type = 'integer', min = -40, max = 70 }}, {{ name = 'b', type = 'integer', min = 0, max = 90 }}]\n{rest}"
        )
    };
    check(
        Some(5),
        &[
            ("skipping", 390_979_510, spec(1, "on_failure = 'skip'")),
            ("with a stand-in", 4_239_239_747, spec(2, "on_failure = 3000")),
            (
                "constrained",
                2_819_414_555,
                spec(4, "on_failure = 'skip'\nconstraints = ['wait <= 30']"),
            ),
        ],
    );
}

#[test]
fn tours() {
    let cost = |from: u32, to: u32| 1 + (from * to * 37 + (from + to) * 101) % 97;
    let spec = |top: &str, has_road: fn(u32) -> bool, rest: &str| {
        let cost = |from, to| Some(cost(from, to)).filter(|&cost| has_road(cost)).unwrap_or(999);
        let costs: Vec<Vec<u32>> =
            (0..16).map(|from| (0..16).map(|to| cost(from, to)).collect()).collect();
        format!("{top}\n[problem]\nkind = 'tsp'\ncosts = {costs:?}\n{rest}")
    };
    let exact = "noise = 'none'";
    let noisy = "noise = { normal = 5 }";
    check(
        Some(4),
        &[
            ("without noise", 853_880_863, spec("budget = 3000", |_| true, exact)),
            ("with noise", 1_795_119_590, spec("budget = 6000", |_| true, noisy)),
            ("in parallel", 871_520_857, spec("budget = 3000\nparallel = 4", |_| true, noisy)),
            (
                "on roads",
                3_547_362_753,
                spec("budget = 3000", |cost| cost % 3 > 0, "noise = 'none'\nmissing = 999"),
            ),
        ],
    );
}

#[test]
fn select() {
    let goal = "objective = 'abs(x - 3) + normal(0, 2 + abs(x) / 9)'\n[algorithm]\nkind = 'select'\nindifference = 0.5\ncrn = false";
    check(
        None,
        &[
            ("one at a time", 1_680_977_597, formula("budget = 5000", LINE, goal)),
            ("in parallel", 3_091_888_888, formula("budget = 5000\nparallel = 4", LINE, goal)),
        ],
    );
}

#[test]
fn each_strategy_for_a_front() {
    let front =
        |a: &str, b: &str| format!("objectives = [{{ minimize = '{a}' }}, {{ maximize = '{b}' }}]");
    let noisy = front("x^2 + y + normal(0, 1)", "x - abs(y) * exponential(1)");
    check(
        Some(5),
        &[
            ("model", 495_390_950, formula("budget = 90\nparallel = 3", PLANE, &noisy)),
            (
                "model, then evolution",
                2_359_172_844,
                formula("budget = 600", PLANE, &front("x^2 + y^2", "x + y")),
            ),
            (
                "halving",
                4_212_639_854,
                formula("budget = 1500", LINE, &front("x", "x * exponential(1)")),
            ),
            (
                "evolution",
                4_151_533_051,
                formula("budget = 900", ORDER, &front("p[1] + p[2]", "p[1] * exponential(p[3])")),
            ),
        ],
    );
}
