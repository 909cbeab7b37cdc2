//! `kildall solve`.

use std::io::Write;

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::failure::{Failure, STATUSES};
use crate::input;

pub fn command() -> Command {
    let check = Arg::new("check").long("check").action(ArgAction::SetTrue);
    input::arguments(Command::new("solve"))
        .about("Print the value at each node and the verdict on each assertion")
        .after_help(STATUSES)
        .arg(input::json_flag())
        .arg(check.help("Confirm the solution with the independent checker first"))
}

pub fn run(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let solution = input::load(arguments)?.solve()?;
    if arguments.get_flag("check") {
        solution.check()?;
    }
    Ok(solution.write(input::format(arguments), out)?)
}
