//! A point for a method to start from.

use super::Solution;

/// Where [`Method::Affine`](crate::Method::Affine) or [`Method::Pdhg`](crate::Method::Pdhg) begins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Start {
    /// A value for each column. Affine scaling needs them strictly interior.
    pub values: Vec<f64>,
    /// A dual for each row, as in [`Solution::duals`], or none. Only PDHG uses them.
    pub duals: Vec<f64>,
}

impl From<Vec<f64>> for Start {
    fn from(values: Vec<f64>) -> Self {
        Self { values, duals: Vec::new() }
    }
}

impl From<Solution> for Start {
    fn from(solution: Solution) -> Self {
        Self { values: solution.values, duals: solution.duals }
    }
}
