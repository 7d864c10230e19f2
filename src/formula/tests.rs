//! Tests of what formulas mean, of their errors, and that both evaluators give the same bits.

use super::*;
use crate::diagnostics::Source;
use crate::random::{Batch, Purpose, Rng, Stream, below};
use crate::stats::Moments;
use crate::testing::{mangled, near, pick};

fn compile(text: &str) -> Result<Formula, FormulaError> {
    Compiler::with_iteration().compile(text)
}

fn observe(formula: &Formula, count: usize) -> Vec<f64> {
    let stream = Stream::new(1, 0, Purpose::Search);
    let mut out = vec![0.0; count];
    formula.fill(&[], &Batch { stream: &stream, first: 0, iteration: 3 }, &mut out);
    out
}

#[test]
fn arithmetic_is_that_of_mathematics() {
    for (text, value) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("1/2", 0.5),
        ("1e-3", 0.001),
        ("2^-1", 0.5),
        ("-k^2", -9.0),
        ("10 - k - 1", 6.0),
        ("12 / k / 2", 2.0),
        ("log(e) + ln(e) + log10(100)", 4.0),
        ("round(2.5) + floor(-0.5) + ceil(0.1) + abs(-k)", 6.0),
        ("min(k, 2, 5) * max(k, 1)", 6.0),
        ("if(1 < k <= 3, 7, 1/0)", 7.0),
        ("(k == 3) + (k != 3) + (k >= 4)", 1.0),
        ("cos(pi)", -1.0),
        ("k > 5 and k > 1 or k == 3", 1.0),
        ("k == 3 or k > 1 and k > 5", 1.0),
        ("(k and -2) + (0 or k < 1)", 1.0),
    ] {
        assert_eq!(compile(text).unwrap().value(&[], 3.0), value, "{text}");
    }
}

fn random_text(depth: u32, rng: &mut Rng) -> String {
    if depth == 0 || below(rng, 5) == 0 {
        return pick(rng, &["v[1]", "v[2]", "v[3]", "0", "0.7", "3"]).into();
    }
    let [a, b] = [(); 2].map(|()| random_text(depth - 1, rng));
    match pick(rng, &["+", "-", "*", "/", "<", "min", "abs"]) {
        "min" => format!("min({a}, {b})"),
        "abs" => format!("abs({a})"),
        operator => format!("({a} {operator} {b})"),
    }
}

#[test]
fn instructions_give_the_bits_that_the_steps_do_alone_and_in_a_batch() {
    let mut rng = Rng::new(1);
    let stream = Stream::new(1, 0, Purpose::Search);
    let x = [0.3, -2.0, 7.1];
    let is_same = |a: f64, b: f64| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
    for _ in 0..2_000 {
        let text = random_text(5, &mut rng);
        let formula = with_vectors().compile(&text).unwrap();
        assert!(is_same(formula.value(&x, 1.0), formula.step_values(&x).pop().unwrap()), "{text}");
        let noisy = text.replace("v[3]", pick(&mut rng, &["normal(1, 2)", "uniform(0, 2)"]));
        let formula = with_vectors().compile(&noisy).unwrap();
        let mut several = [0.0; 3];
        formula.fill(&x, &Batch { stream: &stream, first: 4, iteration: 1 }, &mut several);
        for (first, value) in (4..).zip(several) {
            let mut only = [0.0];
            formula.fill(&x, &Batch { stream: &stream, first, iteration: 1 }, &mut only);
            assert!(is_same(only[0], value), "{noisy}");
        }
    }
}

fn with_vectors() -> Compiler {
    let mut compiler = Compiler::default();
    compiler.define("v", Symbol::Vector((0..3).map(Symbol::Input).collect()));
    compiler.define("wage", Symbol::Vector([10.0, 20.0, 40.0].map(Symbol::Constant).into()));
    compiler.define("pair", Symbol::Vector([1.0, 2.0].map(Symbol::Constant).into()));
    for (name, value) in [("sum", 7.0), ("and", 2.0), ("Skill Level", 3.0), ("lr.decay", 0.5)] {
        compiler.define(name, Symbol::Constant(value));
    }
    compiler
}

#[test]
fn vectors_are_summed_element_by_element_and_any_name_serves() {
    for (text, value) in [
        ("sum(v)", 8.0),
        ("sum(wage * v) + v[2]", 252.0),
        ("sum((v - sum(v))^2)", 94.0),
        ("sum(max(v, 2)) + max(v) - min(v - 1)", 14.0),
        ("sum(v > 1) + sum(sum, and)", 11.0),
        ("`Skill Level` * `lr.decay`", 1.5),
    ] {
        let formula = with_vectors().compile(text).unwrap();
        assert_eq!(formula.value(&[1.0, 2.0, 5.0], 1.0), value, "{text}");
    }
    let nested = format!("{}v{}", "sum(v + ".repeat(40), ")".repeat(40));
    for (text, words) in [
        ("v + 1", "sum(v)"),
        ("v[4]", "v[1] to v[3]"),
        ("sum(v * pair)", "one size"),
        ("sum(2)", "sum(vector)"),
        ("2 * Skill Level", "backticks"),
        ("lr.decay", "backticks"),
        (&nested, "inner sum"),
    ] {
        let error = with_vectors().compile(text).unwrap_err();
        assert!(error.help.as_ref().unwrap().contains(words), "{text}: {error:?}");
    }
}

#[test]
fn linear_comparisons_are_recognised_however_they_are_written() {
    let requirements = |text| with_vectors().compile(text).unwrap().requirements();
    let linear = |terms: &[(usize, f64)], relation, bound| {
        let terms = terms.iter().map(|&(at, weight)| Term { at, weight }).collect();
        Some(Linear { terms, relation, bound })
    };
    assert_eq!(
        requirements("3 * (v[1] - 1) >= -v[3] / 2 + v[1] == sum(wage * v)"),
        [
            linear(&[(0, -2.0), (2, -0.5)], Relation::AtMost, -3.0),
            linear(&[(0, -9.0), (1, -20.0), (2, -40.5)], Relation::Equal, 0.0)
        ]
    );
    assert_eq!(
        requirements("v[1] * v[2] < 1 and v[1] < 2"),
        [None, linear(&[(0, 1.0)], Relation::Below, 2.0)]
    );
    assert_eq!(requirements("v[1] < 1 or v[2] < 1"), [None]);
    let violation = |text| with_vectors().compile(text).unwrap().violation(&[1.0, 2.0, 5.0]);
    assert_eq!(
        ["v[3] < v[2] < v[1]", "v[3] < 1 or v[2] == 4", "v[1] < 2"].map(violation),
        [4.0, 2.0, 0.0]
    );
}

#[test]
fn mistakes_are_named() {
    let deep = format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000));
    for (text, message) in [
        ("2k", "operator is missing"),
        ("flor(k)", "unknown function"),
        ("n + 1", "unknown name"),
        ("(1 + k", "ends where"),
        ("", "ends where"),
        ("min(1)", "wrong number"),
        (&deep, "too large"),
    ] {
        let error = compile(text).unwrap_err();
        assert!(error.message.contains(message), "{}", error.message);
    }
}

#[test]
fn draws_have_their_means_and_variances() {
    for (text, mean, variance) in [
        ("normal(3, 2)", 3.0, 4.0),
        ("normal(0, 1) - normal(0, 1)", 0.0, 2.0),
        ("uniform(1, 7)", 4.0, 3.0),
        ("exponential(5)", 5.0, 25.0),
        ("bernoulli(0.2)", 0.2, 0.16),
        ("poisson(k)", 3.0, 3.0),
        ("poisson(exponential(2))", 2.0, 6.0),
        ("lognormal(-0.125, 0.5)", 1.0, libm::expm1(0.25)),
    ] {
        let values = observe(&compile(text).unwrap(), 200_000);
        assert_eq!(observe(&compile(text).unwrap(), 1), values[..1]);
        let squares: Vec<f64> =
            values.iter().map(|value| (value - mean) * (value - mean)).collect();
        for (moments, exact) in [(Moments::of(&values), mean), (Moments::of(&squares), variance)] {
            assert!(near(moments.mean, exact, moments.se().unwrap()), "{text}");
        }
    }
}

#[test]
fn a_named_draw_is_made_once_and_a_nan_cannot_hide() {
    let mut compiler = Compiler::default();
    compiler.bind("d", "normal(0, 1)").unwrap();
    assert_eq!(observe(&compiler.compile("d - d").unwrap(), 3), [0.0; 3]);
    for text in ["min(sqrt(-1), 1)", "normal(0, -1)", "bernoulli(2)", "ln(-1) < d"] {
        assert!(observe(&compiler.compile(text).unwrap(), 2)[0].is_nan(), "{text}");
    }
}

#[test]
fn any_text_gives_a_value_or_an_error() {
    let samples =
        ["if(k < 3, floor(ln(10 + k)), 2^-k) * 1e-3", "max(normal(0, k), poisson(2)) / (1 + pi)"];
    let tokens = [
        "(", ")", ",", "^", "-", "k", "1e308", "1e", ".", "é", "'a'", "\"", "==", "[", "min(", "0",
    ];
    let mut rng = Rng::new(1);
    let mut valid = 0;
    for round in 0..30_000 {
        let text =
            String::from_utf8_lossy(&mangled(&mut rng, samples[round % 2].as_bytes(), &tokens))
                .into_owned();
        match compile(&text) {
            Ok(formula) => valid += observe(&formula, 2).len() / 2,
            Err(error) => assert!(
                error
                    .locate("f", &text, &Source::new("s", &text).line(1))
                    .to_string()
                    .starts_with("in `f`")
            ),
        }
    }
    assert!((100..29_000).contains(&valid), "{valid}");
}
