//! `sa-exp init`.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::terminal::say;
use crate::diagnostics::Error;

#[derive(clap::Args)]
pub struct InitArgs {
    /// What to start from
    #[arg(default_value = "quickstart", ignore_case = true)]
    template: Starter,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Starter {
    /// Four algorithms on a queue, in a few seconds
    Quickstart,
    /// The M/M/1 queue
    Mm1,
    /// The travelling salesman with noisy arcs
    Tsp,
    /// The peaks function, with MCMC
    Peaks,
    /// Your own objective, as a formula
    Formula,
    /// The best of a list of designs, with a guarantee
    Select,
    /// A program of its own: an inventory model in Python to adapt
    #[value(alias = "command")]
    Python,
    /// A Python function with several outputs: a call centre in SimPy
    Simpy,
    /// A program that reads an input file: a circuit for ngspice
    Ngspice,
    /// A fit to data: an epidemic in Python, and weekly counts
    Epidemic,
    /// A risk-averse plan, under uncertain inputs
    Risk,
    /// A trade-off, and cases for what-if: a ward's cost against its wait
    Ward,
    /// An experiment that people run, with earlier data: the yield of a reaction
    #[value(alias = "manual")]
    Lab,
    /// Your own algorithm: twenty lines of Python to adapt
    Algorithm,
    /// Optuna, pycma and other optimizers, to compare with
    Peers,
}

struct StarterFile {
    name: &'static str,
    text: &'static str,
}

macro_rules! file {
    ($folder:literal, $name:literal) => {
        StarterFile { name: $name, text: include_str!(concat!("../../", $folder, "/", $name)) }
    };
}

pub fn run(arguments: &InitArgs) -> Result<(), Error> {
    let files: &[StarterFile] = match arguments.template {
        Starter::Quickstart => &[file!("configs", "quickstart.toml")],
        Starter::Mm1 => &[file!("configs/templates", "mm1.toml")],
        Starter::Tsp => &[file!("configs/templates", "tsp.toml")],
        Starter::Peaks => &[file!("configs/templates", "peaks.toml")],
        Starter::Formula => &[file!("configs/templates", "formula.toml")],
        Starter::Select => {
            &[file!("configs/templates", "select.toml"), file!("configs/templates", "designs.csv")]
        }
        Starter::Python => &[
            file!("problems/inventory", "inventory.toml"),
            file!("problems/inventory", "inventory.py"),
        ],
        Starter::Simpy => &[
            file!("problems/call-center", "call_center.toml"),
            file!("problems/call-center", "call_center.py"),
        ],
        Starter::Ngspice => {
            &[file!("problems/filter", "filter.toml"), file!("problems/filter", "filter.cir")]
        }
        Starter::Epidemic => &[
            file!("problems/epidemic", "epidemic.toml"),
            file!("problems/epidemic", "epidemic.py"),
            file!("problems/epidemic", "cases.csv"),
        ],
        Starter::Risk => &[file!("configs/templates", "risk.toml")],
        Starter::Ward => &[file!("configs/templates", "ward.toml")],
        Starter::Lab => &[
            file!("configs/templates", "lab.toml"),
            file!("configs/templates", "lab-earlier.csv"),
            file!("configs/templates", "lab_bench.py"),
        ],
        Starter::Algorithm => {
            &[file!("algorithms", "my_search.toml"), file!("algorithms", "my_search.py")]
        }
        Starter::Peers => &[
            file!("algorithms", "peers.toml"),
            file!("algorithms", "peers.py"),
            file!("algorithms", "peers_front.py"),
            file!("algorithms", "peers_problem.py"),
            file!("algorithms", "peers_simopt.py"),
        ],
    };
    if let Some(StarterFile { name, .. }) =
        files.iter().find(|file| Path::new(file.name).symlink_metadata().is_ok())
    {
        return Err(Error::input(format!("{name} already exists"))
            .help("rename it, or run `init` in another folder"));
    }
    for StarterFile { name, text } in files {
        let written = File::create_new(name).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(|cause| Error::io("write", Path::new(name), cause))?;
        say(&format!("Wrote {name}"));
    }
    let spec = files[0].name;
    say(&match arguments.template {
        Starter::Lab => format!("Next: sa-exp tell {spec} {} --out study", files[1].name),
        Starter::Select
        | Starter::Python
        | Starter::Simpy
        | Starter::Ngspice
        | Starter::Epidemic
        | Starter::Risk
        | Starter::Ward => format!("Next: sa-exp optimize {spec}"),
        _ => format!("Next: sa-exp run {spec}"),
    });
    Ok(())
}
