//! The crate's errors as Python's exceptions.

use dikin::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};

pyo3::import_exception!(dikin._errors, DeviceError);
pyo3::import_exception!(dikin._errors, FormatError);
pyo3::import_exception!(dikin._errors, IntegerError);

pub fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        // Given an errno, Python picks the subclass, such as FileNotFoundError.
        Error::Io { file, source, .. } => match source.raw_os_error().filter(|_| cfg!(unix)) {
            Some(number) => PyOSError::new_err((number, source.kind().to_string(), file)),
            None => std::io::Error::new(source.kind(), message).into(),
        },
        Error::Format { .. } => FormatError::new_err(message),
        Error::Integers { .. } => IntegerError::new_err(message),
        Error::Device(_) => DeviceError::new_err(message),
        Error::Memory(_) => PyMemoryError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
