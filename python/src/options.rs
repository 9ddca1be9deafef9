//! Keyword arguments as the crate's options, by the table of options.

use std::iter::once;

use dikin::internal::{OPTIONS, OptionKind, aliases, option_row};
use dikin::{Options, Start};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::solution;

/// Builds the options from keyword arguments. A value of `None` leaves an option at its default.
pub fn parse(given: &Bound<'_, PyDict>) -> PyResult<Options> {
    let mut options = Options::new();
    for (name, value) in given.iter().filter(|option| !option.1.is_none()) {
        let (name, py) = (name.extract::<String>()?, given.py());
        set(&mut options, &name, &value).map_err(|error| {
            let message = format!("the option `{name}`: {}", error.value(py));
            if error.is_instance_of::<PyTypeError>(py) {
                PyTypeError::new_err(message)
            } else {
                PyValueError::new_err(message)
            }
        })?;
    }
    Ok(options)
}

/// A string means what it does on the command line, and a value of the wrong type is a TypeError. Numbers pass through
/// text, which Rust prints and parses without loss.
fn set<'a>(options: &'a mut Options, name: &str, value: &Bound<'_, PyAny>) -> PyResult<&'a mut Options> {
    let row = option_row(name).map_err(PyTypeError::new_err)?;
    let switch = || value.extract().map(|is_on: bool| if is_on { "on" } else { "off" }.to_owned());
    let text = match row.kind {
        OptionKind::Start => return Ok(options.start(start(value)?)),
        OptionKind::Basis => return Ok(options.basis(solution::basis(value)?)),
        _ if value.is_instance_of::<PyString>() => value.extract()?,
        OptionKind::Choice(names) if names().contains(&"on") => switch()?,
        OptionKind::Choice(_) => value.extract()?,
        OptionKind::Switch => switch()?,
        OptionKind::Text | OptionKind::File => value.str()?.to_string(),
        OptionKind::Number | OptionKind::Seconds => value.extract::<f64>()?.to_string(),
        OptionKind::Count | OptionKind::Size => value.extract::<u64>()?.to_string(),
    };
    row.apply(options, &text).map(|()| options).map_err(PyValueError::new_err)
}

/// An array of values, or anything with `values` and `duals`, such as a result.
fn start(value: &Bound<'_, PyAny>) -> PyResult<Start> {
    if !value.hasattr("duals")? {
        return solution::vector(value).map(Start::from);
    }
    let mut start = Start::from(solution::vector(&value.getattr("values")?)?);
    start.duals = solution::vector(&value.getattr("duals")?)?;
    Ok(start)
}

/// Each option's name, with its words if it is a choice. A test compares the `Options` TypedDict with them.
pub fn keywords() -> Vec<(&'static str, Vec<&'static str>)> {
    let words = |kind| match kind {
        OptionKind::Choice(names) => names().into_iter().flat_map(|word| once(word).chain(aliases(word))).collect(),
        OptionKind::Switch => vec!["on", "off"],
        _ => Vec::new(),
    };
    OPTIONS.iter().map(|row| (row.name, words(row.kind))).collect()
}
