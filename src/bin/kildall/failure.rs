//! Why the command stops, as a message and an exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use kildall::{Error, ErrorKind};

pub const STATUSES: &str =
    "Exit status: 0 solved, whatever the verdicts; 2 bad input; 3 out of budget; 1 any other failure.";

const OTHER: u8 = 1;
const BAD_INPUT: u8 = 2;
const OUT_OF_BUDGET: u8 = 3;

pub struct Failure {
    status: u8,
    message: Option<String>,
}

impl Failure {
    pub fn unreadable(file: &str, error: &io::Error) -> Failure {
        let status = if error.kind() == io::ErrorKind::OutOfMemory { OUT_OF_BUDGET } else { BAD_INPUT };
        Failure { status, message: Some(format!("cannot read {file}: {error}")) }
    }

    pub fn other(message: &str) -> Failure {
        Failure { status: OTHER, message: Some(message.to_owned()) }
    }

    pub fn report(self) -> ExitCode {
        if let Some(message) = self.message {
            // If standard error is closed too, the status is all that can be said.
            let _ = writeln!(io::stderr(), "error: {message}");
        }
        ExitCode::from(self.status)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        let (status, advice) = match error.kind() {
            ErrorKind::StepBudget => (OUT_OF_BUDGET, "; --max-steps sets it"),
            ErrorKind::MemoryBudget | ErrorKind::OutOfMemory => (OUT_OF_BUDGET, ""),
            ErrorKind::CheckFailed | ErrorKind::Internal => (OTHER, ""),
            _ => (BAD_INPUT, ""),
        };
        Failure { status, message: Some(format!("{error}{advice}")) }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.downcast::<Error>() {
            Ok(query) => query.into(),
            // A reader such as `head` has seen all that it wanted.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Failure { status: 0, message: None },
            Err(error) => Failure { status: OTHER, message: Some(format!("cannot write the output: {error}")) },
        }
    }
}
