//! `kildall solve`.

use std::io::Write;

use clap::{Arg, ArgAction, ArgMatches, Command};
use kildall::Format;

use crate::failure::{Failure, STATUSES};
use crate::input;

pub fn command() -> Command {
    let check = Arg::new("check").long("check").action(ArgAction::SetTrue);
    let plan = Arg::new("plan").long("plan").action(ArgAction::SetTrue);
    input::arguments(Command::new("solve"))
        .about("Print the value at each node and the verdict on each assertion")
        .after_help(STATUSES)
        .arg(input::json_flag())
        .arg(check.help("Confirm the solution with the independent checker first"))
        .arg(plan.help("Print how it was solved, and why in that way, in place of the values"))
}

pub fn run(arguments: &ArgMatches, out: &mut dyn Write) -> Result<(), Failure> {
    let solution = input::load(arguments)?.solve()?;
    if arguments.get_flag("check") {
        solution.check()?;
    }
    if arguments.get_flag("plan") {
        let (plan, steps) = (solution.plan(), solution.steps());
        // A plan has no character that JSON would have to escape.
        return Ok(match input::format(arguments) {
            Format::Json => writeln!(out, r#"{{"store": "{}", "plan": "{plan}", "steps": {steps}}}"#, plan.store()),
            _ => writeln!(out, "plan: {plan}\nsteps: {steps}"),
        }?);
    }
    Ok(solution.write(input::format(arguments), out)?)
}
