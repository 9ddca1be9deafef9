//! `dikin convert`.

use std::path::{Path, PathBuf};

use super::input::Input;
use super::interrupt;
use super::output::{self, Exit};
use super::paths::check_output;
use super::progress::Progress;
use crate::{Error, Model, Sense};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    input: Input,
    /// The .mps or .lp file to write; .gz or .bz2 after that compresses it
    out: PathBuf,
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    check_destination(&arguments.out)?;
    check_output((Some(&arguments.out), "result"), &[arguments.input.role()])?;
    let (model, _) = arguments.input.read(None)?;
    if model.integer_columns().len() > 0 {
        output::note("the integer columns stay marked as such in the new file");
    }
    let name = arguments.out.to_string_lossy().to_lowercase();
    let is_mps = name.trim_end_matches(".gz").trim_end_matches(".bz2").ends_with(".mps");
    if is_mps && model.sense() == Sense::Maximize {
        output::note("MPS gives the sense in an OBJSENSE section, which GLPK does not read; it reads the .lp form");
    }
    write(&model, &arguments.out)
}

/// Fails if a model could not be written at `path`.
pub fn check_destination(path: &Path) -> Result<(), Error> {
    if path.as_os_str() == "-" {
        return Err(Error::Invalid("a model is written to a file, whose extension picks its format".to_owned()));
    }
    crate::io::check_model_path(path).and_then(|()| crate::runtime::atomic::check_writable(path))
}

pub fn write(model: &Model, path: &Path) -> Result<Exit, Error> {
    interrupt::guard(path);
    Progress::busy("Writing").during(|| model.write(path))?;
    output::log(&format!("Wrote {}: {}", path.display(), output::sizes(model, model.nonzero_count())));
    Ok(Exit::Proven)
}
