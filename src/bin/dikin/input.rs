//! The model that a command works on.

use std::path::{Path, PathBuf};
use std::time::Instant;

use dikin::{Error, Model, Sense};

use crate::output;

#[derive(clap::Args)]
pub struct Input {
    /// An MPS file, plain or compressed with gzip or bzip2; `-` reads standard input
    pub model: PathBuf,
    /// Maximise, whatever the file says
    #[arg(long, conflicts_with = "minimize")]
    maximize: bool,
    /// Minimise, whatever the file says
    #[arg(long)]
    minimize: bool,
    /// Print no log
    #[arg(long, short)]
    pub quiet: bool,
}

impl Input {
    /// Fails if `what` could not be written at `path`, or only over the model.
    pub fn check_destination(&self, path: &Path, what: &str) -> Result<(), Error> {
        if path.canonicalize().is_ok_and(|path| self.model.canonicalize().is_ok_and(|model| model == path)) {
            return Err(Error::Invalid(format!("{}: the {what} would overwrite the model", path.display())));
        }
        dikin::check_writable(path)
    }

    /// The model, and the seconds that it took to read.
    pub fn read(&self) -> Result<(Model, f64), Error> {
        let began = Instant::now();
        let mut model = match self.model.as_os_str() == "-" {
            true => Model::read_from(std::io::stdin(), "standard input")?,
            false => Model::read(&self.model)?,
        };
        let seconds = began.elapsed().as_secs_f64();
        if self.maximize || self.minimize {
            model.set_sense(if self.maximize { Sense::Maximize } else { Sense::Minimize });
        }
        if !self.quiet {
            output::log(&format!(
                "Read {} in {seconds:.2} s: {} rows, {} columns, {} nonzeros, to {}",
                model.name().split_ascii_whitespace().next().unwrap_or("the model"),
                model.row_count(),
                model.column_count(),
                model.nonzero_count(),
                if model.sense() == Sense::Maximize { "maximise" } else { "minimise" },
            ));
            model.notices().iter().for_each(|notice| output::log(&format!("note: {notice}")));
        }
        Ok((model, seconds))
    }
}
