//! The arguments that subcommands share: which problem to solve, how, and in which form to print it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use kildall::{Analysis, Format};

use crate::failure::Failure;

const DOMAINS: &str = "Overrides the file's domain: parity, sign, constant, congruence, known-bits, interval, karr, \
                       octagon, polyhedra, collecting, or a product such as interval+congruence";

pub fn arguments(command: Command) -> Command {
    let file = Arg::new("file").value_name("FILE").required(true).value_parser(value_parser!(PathBuf));
    let options = Analysis::options().map(|(name, value, help)| {
        let option = Arg::new(name).long(name).value_name(value).help(help);
        match value {
            "BOOL" => option.num_args(0..=1).require_equals(true).default_missing_value("true"),
            _ => option.allow_hyphen_values(true),
        }
    });
    command
        .arg(file.help("A problem file, or - for standard input"))
        .arg(Arg::new("domain").long("domain").value_name("D").help(DOMAINS))
        .args(options)
}

pub fn json_flag() -> Arg {
    Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print JSON instead of a table")
}

pub fn format(arguments: &ArgMatches) -> Format {
    if arguments.get_flag("json") { Format::Json } else { Format::Table }
}

/// The file's problem, with the flags in place of its own domain and options.
pub fn load(arguments: &ArgMatches) -> Result<Analysis, Failure> {
    let path = arguments.get_one::<PathBuf>("file").map(PathBuf::as_path).filter(|&path| path != Path::new("-"));
    let name = path.map_or("<stdin>".into(), Path::to_string_lossy);
    let bytes = read(path).map_err(|error| Failure::unreadable(&name, &error))?;
    let mut analysis = Analysis::load(&name, &bytes, arguments.get_one::<String>("domain").map(String::as_str))?;
    for (option, ..) in Analysis::options() {
        if let Some(value) = arguments.get_one::<String>(option) {
            analysis.set_option(option, value)?;
        }
    }
    Ok(analysis)
}

/// Stops just past what the library accepts, so that an endless stream is refused too.
fn read(path: Option<&Path>) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> = match path {
        Some(path) => Box::new(File::open(path)?),
        None => Box::new(io::stdin()),
    };
    let mut bytes = Vec::new();
    source.take(Analysis::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}
