//! Standard output, standard error and the exit status.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use anstyle::{AnsiColor, Style};

use super::{bar, log_file};
use crate::{Error, Model, Residuals, Status};

const NOTE: Style = AnsiColor::Yellow.on_default().bold();

static IS_QUIET: AtomicBool = AtomicBool::new(false);
static LINES_LOGGED: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Proven = 0,
    Unproven = 1,
    Refused = 2,
    Interrupted = 130,
    #[cfg(unix)]
    Terminated = 143,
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

/// Prints a line of results. A closed pipe, as after `head`, is not an error.
pub fn print(text: &str) -> Result<(), Error> {
    tolerating_a_closed_pipe(writeln!(io::stdout(), "{text}"))
}

fn tolerating_a_closed_pipe(written: io::Result<()>) -> Result<(), Error> {
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Invalid(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Sets whether `log` and `note` leave standard error alone, as `--quiet` asks.
pub fn set_quiet(is_quiet: bool) {
    IS_QUIET.store(is_quiet, Ordering::Relaxed);
}

pub fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}

/// The number of lines that the log has had.
pub fn lines_logged() -> u64 {
    LINES_LOGGED.load(Ordering::Relaxed)
}

/// Prints a line of the log.
pub fn log(text: &str) {
    log_after("", Style::new(), text, !is_quiet());
}

/// Prints a line of the log that `--quiet` does not hide.
pub fn announce(text: &str) {
    log_after("", Style::new(), text, true);
}

/// Prints a line that only says that the work goes on. A terminal has a progress bar for that.
pub fn log_progress(text: &str) {
    log_after("", Style::new(), text, !is_quiet() && !io::stderr().is_terminal());
}

/// Prints something that the user may not expect.
pub fn note(text: &str) {
    log_after("note: ", NOTE, text, !is_quiet());
}

/// Prints a note that something the user has asked for is not done. `--quiet` does not hide it.
pub fn warn(text: &str) {
    log_after("note: ", NOTE, text, true);
}

pub fn error(text: &str) {
    log_after("error: ", AnsiColor::Red.on_default().bold(), text, true);
}

/// Prints a line to the log file, and if `is_shown` to standard error. A log that cannot be written must not end the
/// solve, so nothing here fails.
fn log_after(prefix: &str, style: Style, text: &str, is_shown: bool) {
    let text = harmless(text);
    LINES_LOGGED.fetch_add(1, Ordering::Relaxed);
    if is_shown {
        let line = format!("{style}{prefix}{style:#}{text}\n");
        let _ = bar::aside(|| anstream::stderr().write_all(line.as_bytes()));
    }
    if let Err(error) = log_file::write(&format!("{prefix}{text}\n")) {
        warn(&format!("the log file ends here: {error}"));
    }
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
    with_digits(value, 10)
}

/// Like [`number`], but with five decimal places at least. A model that is held at this figure is then taken to hold it
/// only to its last place, which a sum of money is not.
pub fn optimum(value: f64) -> String {
    with_digits(value, (value.abs().log10() as usize + 6).clamp(10, 17))
}

fn with_digits(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    match rounded == 0.0 || (1e-4..1e15).contains(&rounded.abs()) {
        true => rounded.to_string(),
        false => format!("{rounded:e}"),
    }
}

pub fn sizes(model: &Model, nonzeros: usize) -> String {
    let integers = match model.integer_columns().len() {
        0 => String::new(),
        count => format!(" ({count} integer)"),
    };
    format!("{} rows, {} columns{integers}, {nonzeros} nonzeros", model.row_count(), model.column_count())
}

/// Prints one line of a report.
pub fn field(label: &str, value: &str) -> Result<(), Error> {
    print(&format!("{label:<11} {}", harmless(value)))
}

/// Prints the line of a report that says how things went, in colour on a terminal unless `NO_COLOR` is set.
pub fn headline(label: &str, value: &str, is_good: bool) -> Result<(), Error> {
    let style = if is_good { AnsiColor::Green } else { AnsiColor::Yellow }.on_default().bold();
    tolerating_a_closed_pipe(writeln!(anstream::stdout(), "{label:<11} {style}{}{style:#}", harmless(value)))
}

/// Prints the line of a report that says that it is about a relaxation, if it is.
pub fn relaxation(is_relaxed: bool) -> Result<(), Error> {
    if is_relaxed { field("Relaxed", "the integer columns are taken as continuous") } else { Ok(()) }
}

/// Prints what is known of a point.
pub fn point(objective: Option<f64>, residuals: Option<Residuals>) -> Result<(), Error> {
    if let Some(objective) = objective {
        field("Objective", &optimum(objective))?;
    }
    if let Some(Residuals { primal, dual, gap, .. }) = residuals {
        field("Residuals", &format!("primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}"))?;
    }
    Ok(())
}
