//! The `kildall` command: its subcommands, and the choice among them.

mod contexts;
mod failure;
mod input;
mod insight;
mod solve;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::{ArgMatches, Command};
use failure::Failure;

type Run = fn(&ArgMatches, &mut dyn Write) -> Result<(), Failure>;

fn main() -> ExitCode {
    let mut subcommands: Vec<(Command, Run)> =
        vec![(solve::command(), solve::run), (contexts::command(), contexts::run)];
    subcommands.extend(insight::subcommands());
    let matches = Command::new("kildall")
        .about("Data-flow analysis and abstract interpretation on problem files")
        .version(env!("CARGO_PKG_VERSION"))
        .after_help(failure::STATUSES)
        .subcommands(subcommands.iter().map(|(command, _)| command.clone().args_override_self(true)))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .get_matches();
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let chosen =
        subcommands.iter().find_map(|(command, run)| Some((run, matches.subcommand_matches(command.get_name())?)));
    match chosen.map_or(Ok(()), |(run, arguments)| run(arguments, &mut out)).and_then(|()| Ok(out.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
