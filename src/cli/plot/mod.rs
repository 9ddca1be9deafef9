//! The pictures of `--plot`, as SVG.

pub mod chart;
pub mod convergence;
pub mod paths;
pub mod patterns;
mod region;
pub mod svg;

use std::io::Write;
use std::path::Path;

use super::paths::{Role, check_output};
use crate::Error;
use svg::Svg;

/// Fails, before the work starts, if the plot could not be written or would overwrite one of `others`.
pub fn check_path(path: Option<&Path>, others: &[Role<'_>]) -> Result<(), Error> {
    let Some(path) = path else { return Ok(()) };
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
        return Err(Error::Invalid(format!("{}: a plot is SVG, and its extension must be .svg", path.display())));
    }
    check_output((Some(path), "plot"), others)
}

/// Draws and writes the picture, if one is asked for.
pub fn save(path: Option<&Path>, draw: impl FnOnce() -> Svg) -> Result<(), Error> {
    path.map_or(Ok(()), |path| crate::runtime::atomic::write(path, |file| file.write_all(draw().finish().as_bytes())))
}
