//! Vector outputs, and fits to data.

use serde_json::Value;

use crate::support::{Sandbox, number};

/// About 3 + 2t, with errors of about 1.
const DATA: [f64; 10] = [5.3, 6.1, 9.8, 11.2, 12.1, 15.9, 16.6, 19.9, 20.2, 23.4];
const LINE: &str = "{ name = 'a', min = -10, max = 20 }, { name = 'b', min = 0, max = 5 }";

/// Element t of the output `y` is the formula `element`.
fn sandbox(variables: &str, element: &str) -> Sandbox {
    let definitions: Vec<String> =
        (1..=10).map(|t| format!("y[{t}] = {}", element.replace('T', &t.to_string()))).collect();
    let sandbox = Sandbox::new(&format!(
        "budget = 300\n[problem]\nkind = 'formula'\nvariables = [{variables}]\nlet = {definitions:?}\n\
         outputs = [{{ name = 'y', size = 10, unit = 'kg' }}]\nfit = 'data.csv'\n"
    ));
    sandbox.write("data.csv", table("week,y", |t, y| format!("{t},{y}")));
    sandbox
}

fn table(header: &str, row: impl Fn(usize, f64) -> String) -> String {
    (1..).zip(DATA).fold(format!("{header}\n"), |text, (t, y)| text + &row(t, y) + "\n")
}

/// The slope by least squares, the sum of the squared times about their mean, and that of the residuals.
fn least_squares() -> [f64; 3] {
    let mean = DATA.iter().sum::<f64>() / 10.0;
    let centred = || (1..).zip(DATA).map(|(t, y)| (f64::from(t) - 5.5, y - mean));
    let times: f64 = centred().map(|(t, _)| t * t).sum();
    let slope = centred().map(|(t, y)| t * y).sum::<f64>() / times;
    [slope, times, centred().map(|(t, y)| (y - slope * t) * (y - slope * t)).sum()]
}

fn fitted(sandbox: &Sandbox) -> (String, Value) {
    (sandbox.run("optimize s.toml --out out --overwrite"), sandbox.best("out"))
}

fn half_width(best: &Value, name: &str) -> f64 {
    let end = |key: &str| best["parameters"][name][key].as_f64().unwrap();
    (end("high") - end("low")) / 2.0
}

#[test]
fn a_noisy_line_gets_the_least_squares_and_about_their_interval() {
    let sandbox = sandbox(LINE, "a + b * T + normal(0, 1)");
    let (printed, best) = fitted(&sandbox);
    let [slope, times, _] = least_squares();
    let error = times.sqrt().recip();
    // The search's own error is that of the data over the root of its 240 runs, or up to twice that.
    assert!(
        (best["x"]["b"].as_f64().unwrap() - slope).abs() < 8.0 * error / f64::sqrt(240.0),
        "{printed}"
    );
    assert!((1.6..3.0).contains(&(half_width(&best, "b") / error)), "{printed}");
    assert!(best["fit"]["misfit"] == false && best["leeway"].as_object().unwrap().is_empty());
    let page = sandbox.read("out/report.html");
    assert!(page.contains("y (kg)") && page.contains("Residuals of y") && !page.contains("eeway"));
    assert!(
        sandbox
            .rows("out/observations.csv")
            .iter()
            .all(|row| row["value"].is_empty() && !row["y[10]"].is_empty())
    );
    sandbox.run("report out");
    assert_eq!(sandbox.read("out/report.html"), page);
}

#[test]
fn without_noise_the_residuals_or_an_sd_column_give_the_error() {
    let sandbox = sandbox(LINE, "a + b * T");
    let [slope, times, squares] = least_squares();
    let (_, best) = fitted(&sandbox);
    assert!(
        (best["x"]["b"].as_f64().unwrap() - slope).abs() < 1e-4
            && (best["value"].as_f64().unwrap() - squares).abs() < 1e-6
    );
    // Student's point for eight degrees of freedom.
    assert!(
        (half_width(&best, "b") / (2.306 * (squares / 8.0 / times).sqrt()) - 1.0).abs() < 0.2,
        "{best}"
    );
    sandbox.write("data.csv", table("y,y sd", |_, y| format!("{y},2")));
    let (_, best) = fitted(&sandbox);
    assert!((best["value"].as_f64().unwrap() - squares / 4.0).abs() < 1e-6);
    assert!((1.7..2.7).contains(&(half_width(&best, "b") * times.sqrt() / 2.0)), "{best}");
    sandbox.write("data.csv", table("y,y sd", |_, y| format!("{y},0.1")));
    assert_eq!(fitted(&sandbox).1["fit"]["misfit"], true);
}

#[test]
fn an_sd_counts_beside_noise_that_is_slight_or_shared() {
    let error = least_squares()[1].sqrt().recip();
    for element in ["a + b * T + normal(0, 0.001)", "a + b * T + shift"] {
        let sandbox = sandbox(LINE, element);
        sandbox.write(
            "s.toml",
            sandbox.read("s.toml").replace("let = [", "let = ['shift = normal(0, 1.2)', "),
        );
        sandbox.write("data.csv", table("y,y sd", |_, y| format!("{y},1")));
        let (printed, best) = fitted(&sandbox);
        assert!((1.6..3.0).contains(&(half_width(&best, "b") / error)), "{element}: {printed}");
    }
}

#[test]
fn exact_data_an_equality_or_a_branch_leave_the_parameters_pinned_down() {
    let exact = sandbox(LINE, "a + b * T");
    exact.write("data.csv", table("y", |t, _| format!("{}", 3 + 2 * t)));
    assert!(half_width(&fitted(&exact).1, "b") < 1e-3);

    let tied = sandbox(LINE, "a + b * T + normal(0, 1)");
    tied.write("s.toml", tied.read("s.toml") + "constraints = ['a + b == 5']\n");
    assert!(half_width(&fitted(&tied).1, "b") < 0.2);

    let branch = "{ name = 'form', type = 'choice', values = ['line', 'curve'] }, \
                  { name = 'c', min = 1, max = 2, when = \"form == 'curve'\" }";
    let element = "a + b * T + if(form == 'curve', c * T^2, 0) + normal(0, 1)";
    let (printed, best) = fitted(&sandbox(&format!("{LINE}, {branch}"), element));
    assert!(half_width(&best, "b") < 0.4 && best["parameters"]["c"].is_null(), "{printed}");
}

#[test]
fn a_sum_of_squares_has_no_interval_below_zero() {
    let (printed, best) = fitted(&sandbox(LINE, "a + b * T + normal(0, 30)"));
    assert!(printed.contains(" [0, ") && best["value"].as_f64().unwrap() > 0.0, "{printed}");
}

#[test]
fn a_simulator_gains_nothing_by_being_quiet() {
    // A mean of squared errors is least at a slope of 0.76.
    let (printed, best) =
        fitted(&sandbox("{ name = 'b', min = 0, max = 5 }", "3 + b * T + normal(0, 8 * b)"));
    assert!((1.6..2.4).contains(&best["x"]["b"].as_f64().unwrap()), "{printed}");
}

#[test]
fn a_product_and_an_idle_parameter_are_not_pinned_down() {
    let variables = format!(
        "{LINE}, {{ name = 'c', min = 0.5, max = 5 }}, {{ name = 'idle', min = 0, max = 1 }}"
    );
    let (printed, best) = fitted(&sandbox(&variables, "a + b * c * T + normal(0, 1)"));
    assert!(["b", "c", "idle"].iter().all(|name| best["parameters"][name].is_null()), "{printed}");
    assert!(
        half_width(&best, "a") < 3.0 && printed.contains("do not pin down b, c and idle"),
        "{printed}"
    );
    let sets = best["fit"]["trade_offs"].as_array().unwrap();
    assert!(sets.iter().any(|set| set.to_string().contains(r#""b","c""#)), "{printed}");
}

#[test]
fn a_model_that_cannot_reach_the_data_is_told_and_gets_no_intervals() {
    for element in [
        "a + b * sin(T) + normal(0, 1)",
        "a + b / 10 * T + normal(0, 1)",
        "a + b * (T > 9) * T",
        "a + b / 10 * T",
    ] {
        let sandbox = sandbox(LINE, element);
        let (printed, best) = fitted(&sandbox);
        assert!(
            printed.contains("The model does not fit the data")
                && best["parameters"]["a"].is_null(),
            "{element}: {printed}"
        );
        assert!(sandbox.read("out/summary.json").contains("does not fit the data"));
    }
}

#[test]
fn data_as_people_save_them_give_the_same_sum() {
    let sandbox = sandbox(LINE, "a + b * T");
    let sum = |text: String| {
        sandbox.write("data.csv", &text);
        sandbox.ask("eval s.toml --x '3 2'")["mean"].as_f64().unwrap()
    };
    let squares = |skipped: usize| -> f64 {
        (1..)
            .zip(DATA)
            .filter(|(t, _)| *t != skipped)
            .map(|(t, y)| y - 3.0 - 2.0 * t as f64)
            .map(|miss| miss * miss)
            .sum()
    };
    for text in [
        table("\u{feff}Weights\r\n\r\nDate;Y;Notes\r", |t, y| {
            format!("{t}.1.2024;{};\r", y.to_string().replace('.', ","))
        }),
        table(",y", |t, y| format!("{},{y}", t - 1)),
        table("# Made up\n\"y\"", |_, y| format!(" {y} ")) + "\n\n",
        table("week\ty", |t, y| format!("week {t}\t{y}")),
        table("week  y", |t, y| format!("{t}  {y}")),
    ] {
        assert!((sum(text.clone()) - squares(0)).abs() < 1e-9, "{text}");
    }
    for (header, gap) in [("y", ""), ("y", "NA"), ("y,week", ",4"), ("y,week", "#N/A,4")] {
        let text = table(header, |t, y| if t == 4 { gap.into() } else { y.to_string() });
        assert!((sum(text.clone()) - squares(4)).abs() < 1e-9, "{text}");
    }
}

#[test]
fn several_outputs_are_each_scaled_by_their_data() {
    let sandbox = Sandbox::new(
        "budget = 50\n[problem]\nkind = 'formula'\nvariables = [{ name = 'a', min = 0, max = 9 }]\nfit = 'data.csv'\n\
         let = ['y[1] = a', 'y[2] = 2 * a', 'total = 100 * a']\noutputs = [{ name = 'y', size = 2 }, 'total']",
    );
    sandbox.write("data.csv", "y,total\n1,200\n7,\n");
    let sum = sandbox.ask("eval s.toml --x 3")["mean"].as_f64().unwrap();
    assert!((sum - ((4.0 + 1.0) / 25.0 + 0.25)).abs() < 1e-12, "{sum}");
    sandbox.run("optimize s.toml --out out");
}

#[test]
fn data_that_could_be_misread_are_refused_at_their_line() {
    let sandbox = sandbox(LINE, "a + b * T");
    for (text, words) in [
        (
            table("week,why", |t, y| format!("{t},{y}")),
            ["data.csv:1", "no column is named after an output"],
        ),
        (
            table("week,y", |t, y| format!("{t},{y}")) + "Total,140.5\n",
            ["data.csv:12", "remove any total"],
        ),
        (
            table("week,y", |t, y| format!("{t},{y}{}", if t == 3 { " kg" } else { "" })),
            ["data.csv:4", "not a finite number"],
        ),
        (table("y,y sd", |t, y| format!("{y},{}", t % 5)), ["data.csv:6", "no `y sd` above 0"]),
        (table("y,y", |_, y| format!("{y},{y}")), ["data.csv:1", "two columns"]),
        (
            table("week,y", |t, y| if t == 3 { String::new() } else { format!("{t},{y}") }),
            ["9 rows of data", "with NA"],
        ),
        ("y\n1\n2\n".into(), ["2 rows of data", "with NA"]),
    ] {
        sandbox.write("data.csv", text);
        sandbox.says(2, "check s.toml", &words);
    }
    sandbox.write("data.csv", table("y,y_sd,y_sd2", |_, y| format!("{y},1,1")));
    sandbox.says(0, "check s.toml", &["head it `y sd`"]);
    sandbox.says(2, "check s.toml --set problem.objective=a", &["with `fit`"]);
    sandbox.says(2, "check s.toml --set problem.sense=max", &["with `fit`"]);
}

#[cfg(unix)]
#[test]
fn a_program_gives_a_vector_in_json_or_in_a_table() {
    let run = |file: bool, text: &str, code: i32| {
        let way = if file {
            "'cat given > out.csv', '{x}']\noutput_file = 'out.csv'"
        } else {
            "'cat given', '{x}']"
        };
        let sandbox = Sandbox::new(&format!(
            "[problem]\nkind = 'command'\ncommand = ['sh', '-c', {way}\ndeterministic = true\n\
             variables = [{{ name = 'x', min = 0, max = 1 }}]\noutputs = ['cost', {{ name = 'y', size = 3 }}]\n\
             objective = 'cost + 10 * y[1] + 100 * sum(y) + 1000 * max(y)'"
        ));
        sandbox.write("given", text);
        let (printed, warned) = sandbox.expect(code, "eval s.toml --x 0");
        printed + &warned
    };
    for (file, text) in [
        (false, r#"{"y": [1, 2, 3], "cost": 5, "log": [1]}"#),
        (true, "{\n  \"cost\": 5,\n  \"y\": [\n    1,\n    2,\n    3\n  ]\n}\n"),
        (true, "week,y,cost\n1,1,5\n2,2,\n3,3,\n"),
        (true, "y;cost\r\n1,0;5\r\n2;5\r\n3;5\r\n"),
        (true, "y[2],y[1],y[3],cost\n2,1,3,5\n"),
    ] {
        assert!(run(file, text, 0).contains("exact value: 3615"), "{text}");
    }
    for (file, text, words) in [
        (false, r#"{"y": [1, 2], "cost": 5}"#, "gave 2 values for the output `y`, which has 3"),
        (false, r#"{"y": [1, null, 3], "cost": 5}"#, "for the output `y[2]`"),
        (false, r#"{"y": [1, 2, 3], "cost": [5, 5]}"#, "size = 2"),
        (true, "y,cost\n1,5\n2,6\n3,7\n", "3 values for the output `cost`"),
        (true, "y,cost\n1,5\nnan,5\n3,5\n", "in row 2"),
    ] {
        assert!(run(file, text, 1).contains(words), "{text}");
    }
}

#[cfg(unix)]
#[test]
fn a_simulator_is_fitted_within_its_constraints_and_failures_on_any_threads_and_goes_on() {
    let sandbox = sandbox("", "");
    sandbox.write(
        "s.toml",
        r#"budget = 150
        parallel = 3
        [problem]
        kind = "command"
        command = ["sh", "model.sh", "{a}", "{b}", "{seed}"]
        variables = [{ name = "a", type = "integer", min = -10, max = 20 }, { name = "b", type = "integer", min = 0, max = 500 }]
        outputs = [{ name = "y", size = 10 }]
        constraints = ["y[10] <= 21", "a + b >= 20"]
        on_failure = "skip"
        fit = "data.csv""#,
    );
    sandbox.write(
        "model.sh",
        "[ $1 -lt 12 ] || exit 1\nfor t in 1 2 3 4 5 6 7 8 9 10; do printf '%se-2 ' $((100 * $1 + $2 * t + $3 / t % 199 - 99)); done",
    );
    for threads in [1, 3] {
        sandbox.run(&format!("optimize s.toml --threads {threads} --out {threads}"));
    }
    assert_eq!(sandbox.tables("1"), sandbox.tables("3"));
    sandbox.run("optimize s.toml --out 1 --resume --budget 300");
    sandbox.run("optimize s.toml --out 2 --reuse 3 --budget 100");
    for folder in ["1", "2", "3"] {
        let x = sandbox.best(folder)["x"].take();
        let last = x["a"].as_f64().unwrap() + x["b"].as_f64().unwrap() / 10.0;
        assert!(
            (19.5..=21.0).contains(&last) && (3..=6).contains(&x["a"].as_i64().unwrap()),
            "{folder}: {x}"
        );
    }
    assert!(
        sandbox
            .rows("1/observations.csv")
            .iter()
            .all(|row| number(row, "a") + number(row, "b") >= 20.0)
    );
}
