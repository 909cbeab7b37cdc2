//! `kildall contexts`.

use std::io::Write;

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::failure::{Failure, STATUSES};
use crate::input;

pub fn command() -> Command {
    input::arguments(Command::new("contexts"))
        .about("Print each calling context of each procedure, and the functional method's summaries")
        .after_help(STATUSES)
        .arg(Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print JSON instead of a table"))
}

pub fn run(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let solution = input::load(arguments)?.solve()?;
    Ok(if arguments.get_flag("json") { solution.write_contexts_json(out) } else { solution.write_contexts(out) }?)
}
