//! Keyword arguments as the crate's options.

use std::time::Duration;

use dikin::{Crossover, Device, Method, Options, Precision, Start};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::solution;

const NAMES: &str = "method, device, adapter, precision, theta, start, tolerance, presolve, crossover, basis, ranging, \
                     time_limit, iteration_limit, memory_limit and threads";

/// `None` leaves an option at its default.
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

fn set(options: &mut Options, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    match name {
        "method" => options.method(named(value, Method::ALL, Method::name)?),
        "device" => options.device(named(value, Device::ALL, Device::name)?),
        "adapter" => options.adapter(value.str()?.to_string()),
        "precision" => options.precision(named(value, Precision::ALL, Precision::name)?),
        "theta" => options.theta(value.extract()?),
        "start" if value.hasattr("duals")? => options.start(solution::from_result(value)?),
        "start" => options.start(Start::from(solution::vector(value)?)),
        "tolerance" => options.tolerance(value.extract()?),
        "presolve" => options.presolve(value.extract()?),
        "crossover" => options.crossover(match value.extract() {
            Ok(true) => Crossover::On,
            Ok(false) => Crossover::Off,
            Err(_) => named(value, Crossover::ALL, Crossover::name)?,
        }),
        "basis" => options.basis(solution::basis(value)?),
        "ranging" => options.ranging(value.extract()?),
        "time_limit" => match value.extract::<f64>()? {
            seconds if seconds >= 0.0 => {
                options.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
            }
            _ => return Err(PyValueError::new_err("expected a number of seconds")),
        },
        "iteration_limit" => options.iteration_limit(value.extract()?),
        "memory_limit" => options.memory_limit(value.extract()?),
        "threads" => options.threads(value.extract()?),
        _ => return Err(PyTypeError::new_err(format!("there is none of that name; the options are {NAMES}"))),
    };
    Ok(())
}

/// The one of `choices` that `value` names.
pub fn named<T: Copy>(value: &Bound<'_, PyAny>, choices: &[T], name: fn(T) -> &'static str) -> PyResult<T> {
    let word: String = value.extract()?;
    choices.iter().copied().find(|&choice| name(choice) == word).ok_or_else(|| {
        let names: Vec<_> = choices.iter().copied().map(name).collect();
        PyValueError::new_err(format!("expected one of {}, and not {word:?}", names.join(", ")))
    })
}
