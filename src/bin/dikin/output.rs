//! Standard output, standard error and the exit status.

use std::io::{self, ErrorKind, Write};

use dikin::{Error, Residuals, Status};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Proven = 0,
    Unproven = 1,
    Refused = 2,
    Interrupted = 130,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            Status::Interrupted => Self::Interrupted,
            _ if status.is_proven() => Self::Proven,
            _ => Self::Unproven,
        }
    }
}

/// Prints a line of results. A reader that has gone, as `head` does, is no error.
pub fn print(text: &str) -> Result<(), Error> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Invalid(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a line of the log. A log that cannot be written must not end the solve.
pub fn log(text: &str) {
    let _ = io::stderr().write_all((harmless(text) + "\n").as_bytes());
}

/// `text` with the control characters escaped, but for line ends.
pub fn harmless(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character.is_control() && character != '\n' {
            true => safe.extend(character.escape_debug()),
            false => safe.push(character),
        }
    }
    safe
}

/// Ten significant digits, without trailing zeros.
pub fn number(value: f64) -> String {
    let rounded = format!("{value:.9e}").parse().unwrap_or(value) + 0.0;
    match rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) {
        true => rounded.to_string(),
        false => format!("{rounded:e}"),
    }
}

/// Prints one line of a report.
pub fn field(label: &str, value: &str) -> Result<(), Error> {
    print(&format!("{label:<11} {}", harmless(value)))
}

/// Prints what is known of a point.
pub fn point(objective: Option<f64>, residuals: Option<Residuals>) -> Result<(), Error> {
    if let Some(objective) = objective {
        field("Objective", &number(objective))?;
    }
    if let Some(Residuals { primal, dual, gap, .. }) = residuals {
        field("Residuals", &format!("primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}"))?;
    }
    Ok(())
}
