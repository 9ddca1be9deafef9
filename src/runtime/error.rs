//! What can go wrong before a solve has an answer.

/// Bad input, a bad option or an unavailable device. A solve that ends without proof is no error: see
/// [`Status`](crate::Status).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[non_exhaustive]
    #[error("{file}: {source}")]
    Io {
        /// The file's name.
        file: String,
        /// The system's reason.
        source: std::io::Error,
    },
    /// A file is damaged, or does not hold what it should.
    #[non_exhaustive]
    #[error("{file}{}", located(*line, text, cause))]
    Format {
        /// The file's name.
        file: String,
        /// The line at fault, counted from 1, if there is one.
        line: Option<u64>,
        /// That line's text, shortened and safe to print; empty if the fault was found after the line was gone.
        text: String,
        /// What is wrong.
        cause: String,
    },
    /// An option, a start point or a part of a model is not valid.
    #[error("{0}")]
    Invalid(String),
    /// The model has integer columns, and [`Options::relax`](crate::Options::relax) is off.
    #[non_exhaustive]
    #[error(
        "the model has {count} integer column{}, and Dikin solves linear programs only; the option `relax` (`--relax`) \
         takes every column as continuous",
        if *count == 1 { "" } else { "s" }
    )]
    Integers {
        /// The number of integer columns.
        count: usize,
    },
    /// A limit of the process leaves too little memory even to begin.
    #[error("{0}")]
    Memory(String),
    /// The device that was asked for cannot be used.
    #[error("{0}")]
    Device(String),
}

/// What follows the file's name in the message of an [`Error::Format`].
fn located(line: Option<u64>, text: &str, cause: &str) -> String {
    match line {
        None => format!(": {cause}"),
        Some(line) if text.is_empty() => format!(", line {line}: {cause}"),
        Some(line) => format!(", line {line}: {cause}\n    {text}"),
    }
}
