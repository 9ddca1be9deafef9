//! What becomes of integer columns: they are refused, unless their relaxation is asked for.

use crate::lp::Model;
use crate::runtime::Error;
use crate::runtime::log::Log;

/// Fails if `model` has integer columns that may not be relaxed. Otherwise returns whether it has any.
pub fn admit_integers(model: &Model, relax: bool) -> Result<bool, Error> {
    match model.integers.len() {
        0 => Ok(false),
        _ if relax => Ok(true),
        count => Err(Error::Integers { count }),
    }
}

/// Like [`admit_integers`], and logs the relaxation.
pub(crate) fn admit_and_log(model: &Model, relax: bool, log: &Log) -> Result<bool, Error> {
    let is_relaxed = admit_integers(model, relax)?;
    if is_relaxed {
        log.notice(format!("integer columns relaxed to continuous ones: {}", model.integers.len()));
    }
    Ok(is_relaxed)
}

/// Fails if an integer column's value is further than `tolerance` from a whole number, and names the first.
pub(crate) fn require_whole(model: &Model, values: &[f64], tolerance: f64) -> Result<(), String> {
    let mut listed = model.integer_columns().filter_map(|column| Some((column, values.get(column)?)));
    match listed.find(|(_, value)| (*value - value.round()).abs() > tolerance) {
        Some((column, value)) => Err(format!(
            "the integer column {} has the value {value}, which only the relaxation allows",
            model.column_names.get(column)
        )),
        None => Ok(()),
    }
}
