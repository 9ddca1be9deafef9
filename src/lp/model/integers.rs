//! What becomes of integer columns: they are refused, unless their relaxation is asked for.

use super::Model;
use crate::runtime::Error;

impl Model {
    /// Fails if there are integer columns that may not be relaxed. Otherwise returns whether there are any.
    pub(crate) fn admit_integers(&self, relax: bool) -> Result<bool, Error> {
        match self.integers.len() {
            0 => Ok(false),
            _ if relax => Ok(true),
            count => Err(Error::Integers { count }),
        }
    }

    /// Fails if an integer column's value is further than `tolerance` from a whole number, and names the first.
    pub(crate) fn require_whole(&self, values: &[f64], tolerance: f64) -> Result<(), String> {
        let mut listed = self.integer_columns().filter_map(|column| Some((column, values.get(column)?)));
        match listed.find(|(_, value)| (*value - value.round()).abs() > tolerance) {
            Some((column, value)) => Err(format!(
                "the integer column {} has the value {value}, which only the relaxation allows",
                self.column_names.get(column)
            )),
            None => Ok(()),
        }
    }
}
