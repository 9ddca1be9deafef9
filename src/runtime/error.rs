//! What can go wrong before a solve has an answer.

use std::fmt;

/// Bad input, a bad option or an unavailable device. A solve that ends without proof is no error: see
/// [`Status`](crate::Status).
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file's name.
        file: String,
        /// The system's reason.
        source: std::io::Error,
    },
    /// A file is damaged, or does not hold what it should.
    #[non_exhaustive]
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
    Invalid(String),
    /// The device that was asked for cannot be used.
    Device(String),
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io { file, source } => write!(formatter, "{file}: {source}"),
            Self::Format { file, line: None, cause, .. } => write!(formatter, "{file}: {cause}"),
            Self::Format { file, line: Some(line), text, cause } if text.is_empty() => {
                write!(formatter, "{file}, line {line}: {cause}")
            }
            Self::Format { file, line: Some(line), text, cause } => {
                write!(formatter, "{file}, line {line}: {cause}\n    {text}")
            }
            Self::Invalid(cause) | Self::Device(cause) => formatter.write_str(cause),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io { source, .. } => Some(source),
            _ => None,
        }
    }
}
