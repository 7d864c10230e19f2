//! What `ask` and `tell` need of a spec, and why no other command takes theirs.

use super::{CheckedSpec, Checkpoints, Selection, Spec, read};
use crate::algorithm::Method;
use crate::diagnostics::Result;
use crate::input::Node;
use crate::problem::MANUAL;

/// The keys of the top level that mean nothing where people make the calls.
const IDLE_KEYS: [&str; 4] = ["time_limit", "iterations", "replications", "checkpoints"];

impl Spec {
    /// The `kind` of its first manual problem.
    fn manual_kind(&self) -> Option<&Node> {
        let problems = self.root.get("problem").map_or(&[][..], Node::one_or_many);
        let kinds = problems.iter().filter_map(|problem| problem.get("kind"));
        kinds.into_iter().find(|kind| kind.word(&[MANUAL.name]).is_ok())
    }

    pub fn is_manual(&self) -> bool {
        self.manual_kind().is_some()
    }

    pub(super) fn refuse_manual(&self) -> Result<()> {
        self.manual_kind().map_or(Ok(()), |kind| {
            let error = kind.place.error("sa-exp cannot call a manual problem");
            Err(error
                .help("`sa-exp ask` lists the rows to run, and `sa-exp tell` takes their results"))
        })
    }

    /// Checks a spec for `ask` and `tell`.
    pub fn study(self) -> Result<CheckedSpec> {
        let table = read::top_table(&self.root)?;
        let problem = table.need("problem")?;
        let ([only], true) = (problem.one_or_many(), self.is_manual()) else {
            let place = problem.get("kind").map_or(&problem.place, |kind| &kind.place);
            let error = place.error("`ask` and `tell` need one problem, with kind = \"manual\"");
            return Err(error.help("`sa-exp init lab` writes an example; for a simulator that sa-exp can call, use `sa-exp optimize`"));
        };
        IDLE_KEYS.iter().try_for_each(|key| table.refuse(key, "with a manual problem"))?;
        if let Some(cases) = only.get("cases") {
            let error =
                cases.place.error("`cases` are for `what-if`, which cannot call a manual problem");
            return Err(error.help("remove `cases`"));
        }
        let algorithm = table.need("algorithm")?;
        let mut shared = algorithm.one_or_many().iter().filter_map(|own| own.get("crn"));
        if let Some(crn) = shared.find(|crn| crn.flag().is_ok_and(|is_set| is_set)) {
            let error =
                crn.place.error("results may ignore their seeds, so a manual search shares none");
            return Err(error.help("remove `crn`"));
        }
        let mut experiment = read::experiment(self, None, Some(Selection::default()))?;
        let design = &mut experiment.design;
        design.problems[0].checkpoints = Checkpoints::List(vec![design.length()]);
        design.algorithms[0].settings[0].insert("crn".into(), false.into());
        if !design.uses(Method::Auto) {
            let error = algorithm.place.error("only `auto` can choose rows for people to run");
            return Err(error.help("use kind = \"auto\", or remove the algorithm"));
        }
        let confirming =
            design.evaluation_samples.saturating_mul(design.problems[0].confirmed_points());
        if let Some(given) = table.given("evaluation_samples")
            && design.budget.is_some_and(|budget| budget <= confirming)
        {
            let error = given.place.error(format!(
                "the confirmation takes {confirming} rows, which leaves nothing for the search"
            ));
            return Err(error.help("lower `evaluation_samples`, or raise `budget`"));
        }
        Ok(experiment)
    }
}
