//! The plans that `what-if` compares.

use std::path::{Path, PathBuf};

use crate::diagnostics::{Error, Result, limits};
use crate::problem::{Instance, parse_solution};
use crate::results::{Plan, Results};
use crate::spec::Job;
use crate::wording::phrase::{clipped, counted};

#[derive(Clone, Default, clap::Args)]
pub struct PlanFlags {
    /// A results folder, whose answer is the first plan. Of a front, each point is a plan
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
    /// Take only this point of that front. May be repeated
    #[arg(long, value_name = "N", requires = "from")]
    pub point: Vec<usize>,
    /// A further plan, as for `eval`. May be repeated
    #[arg(long, value_name = "SOLUTION", allow_hyphen_values = true)]
    pub x: Vec<String>,
    /// The first plan with a change, as in "nurses[2] += 1", "beds -= 2" or "rule = priority". May be repeated
    #[arg(long, value_name = "CHANGE", allow_hyphen_values = true)]
    pub change: Vec<String>,
}

fn plan(name: &str, x: Vec<f64>, flags: &[(&str, &str)]) -> Plan {
    let flags = flags.iter().map(|&(flag, value)| (flag.into(), value.into())).collect();
    Plan { name: name.into(), x, flags }
}

impl PlanFlags {
    /// In order, and at least one. `label` is the problem's in its spec.
    pub fn read(&self, problem: &Instance, label: &str) -> Result<Vec<Plan>> {
        let space = &problem.facts.space;
        let stored = self.from.as_ref().map(|folder| {
            self.stored_plans(folder, problem, label)
                .map_err(|error| error.about(&format!("--from {}", folder.display())))
        });
        let mut plans = stored.transpose()?.unwrap_or_default();
        plans.extend(problem.baseline.iter().map(|x| plan("baseline", x.clone(), &[])));
        let about = |flag: &str, text: &str| format!("--{flag} \"{}\"", clipped(text, 100));
        for text in &self.x {
            let x = parse_solution(text, space).map_err(|error| error.about(&about("x", text)))?;
            plans.push(plan(text, x, &[("x", text)]));
        }
        let Some(first) = plans.first().map(|first| first.x.clone()) else {
            return Err(Error::input("there is no plan to try")
                .help("add --from with the folder of an answer, or --x with a solution; or give the spec a `baseline`"));
        };
        for text in &self.change {
            let x =
                space.changed(&first, text).map_err(|error| error.about(&about("change", text)))?;
            plans.push(plan(text, x, &[("change", text)]));
        }
        if plans.len() > limits::PLANS {
            return Err(Error::input(format!("there are {} plans", plans.len())).help(format!(
                "the limit is {}; to choose among many, list them as `alternatives`",
                limits::PLANS
            )));
        }
        match (1..plans.len()).find(|&at| plans[..at].iter().any(|own| own.name == plans[at].name))
        {
            Some(at) => Err(Error::input(format!(
                "two plans are called `{}`",
                clipped(&plans[at].name, 100)
            ))
            .help("give each once")),
            None => Ok(plans),
        }
    }

    fn stored_plans(&self, folder: &Path, problem: &Instance, label: &str) -> Result<Vec<Plan>> {
        let results = Results::load(folder)?;
        let problems = &results.design().problems;
        let no_answer = |cure: &str| Error::input("it holds no answer").help(cure);
        if results.design().job == Job::WhatIf {
            return Err(no_answer("name the results of `optimize` or `run`"));
        }
        let at = problems.iter().position(|own| own.label == label || problems.len() == 1);
        let at = at.ok_or_else(|| {
            Error::input(format!("it has no problem `{label}`"))
                .help("name the results of this spec")
        })?;
        let adopt = |x: &[f64]| problem.facts.space.adopt(x, &results.spaces[at]);
        let from = folder.to_string_lossy();
        let Some(found) = results.front(at) else {
            let answer =
                results.answer(at).ok_or_else(|| no_answer("finish that search with --resume"))?;
            if !self.point.is_empty() {
                return Err(
                    Error::input("it holds one answer, and no front").help("leave --point out")
                );
            }
            return Ok(vec![plan("answer", adopt(&answer.x)?, &[("from", &from)])]);
        };
        let points = &found.front.points;
        let numbered = |&number: &usize| {
            let point = points.get(number.wrapping_sub(1)).ok_or_else(|| {
                Error::input(format!(
                    "its front has {}, and no point {number}",
                    counted(points.len() as u64, "point")
                ))
                .help("number them from 1, as front.csv does")
            })?;
            Ok(plan(
                &format!("point {number}"),
                adopt(&point.x)?,
                &[("from", &from), ("point", &number.to_string())],
            ))
        };
        let all: Vec<usize> = (1..=points.len()).collect();
        if self.point.is_empty() { &all } else { &self.point }.iter().map(numbered).collect()
    }
}
