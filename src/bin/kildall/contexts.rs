//! `kildall contexts`.

use std::io::Write;

use clap::{ArgMatches, Command};

use crate::failure::{Failure, STATUSES};
use crate::input;

pub fn command() -> Command {
    input::arguments(Command::new("contexts"))
        .about("Print each calling context of each procedure, and the functional method's summaries")
        .after_help(STATUSES)
        .arg(input::json_flag())
}

pub fn run(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let solution = input::load(arguments)?.solve()?;
    Ok(solution.write_contexts(input::format(arguments), out)?)
}
