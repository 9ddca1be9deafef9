//! The solution and basis files of HiGHS, in the style that it writes by default and reads back.
//!
//! A solution file has a status, and then three parts: primal values, dual values and a basis. A basis file is the last
//! part alone. A part is the word `None`, or else a list of the columns and a list of the rows.

mod list;
mod reader;
mod writer;

pub(super) use reader::{is_basis_ahead, is_solution_ahead, read_basis, read_solution};
pub(super) use writer::{obstacle, write_basis, write_solution};

use crate::lp::{BasisStatus, Status};

/// The extension that asks for a file in HiGHS's format.
pub(super) const EXTENSION: &str = "highs";

const SOLUTION_TITLE: &str = "Model status";
const PRIMAL_TITLE: &str = "# Primal solution values";
const DUAL_TITLE: &str = "# Dual solution values";
const BASIS_TITLE: &str = "# Basis";
const BASIS_VERSION: &str = "HiGHS_basis_file v2";
const LIST_TITLES: [&str; 2] = ["# Columns", "# Rows"];

/// HiGHS's words for the statuses. Its others promise nothing, and are read as [`Status::Stalled`].
const STATUSES: [(Status, &str); 9] = [
    (Status::Optimal, "Optimal"),
    (Status::Infeasible, "Infeasible"),
    (Status::Unbounded, "Unbounded"),
    (Status::InfeasibleOrUnbounded, "Primal infeasible or unbounded"),
    (Status::TimeLimit, "Time limit reached"),
    (Status::IterationLimit, "Iteration limit reached"),
    (Status::MemoryLimit, "Memory limit reached"),
    (Status::Interrupted, "Interrupted by user"),
    (Status::Stalled, "Unknown"),
];

/// The basis statuses, by HiGHS's numbers. The last number stands for "nonbasic, at a bound that is not stated".
const BASIS_STATUSES: [BasisStatus; 5] =
    [BasisStatus::Lower, BasisStatus::Basic, BasisStatus::Upper, BasisStatus::Zero, BasisStatus::Lower];

/// A name as HiGHS's files spell it. They separate their fields by blanks, so a blank becomes an underscore.
fn spelled(name: &str) -> String {
    name.replace(|character: char| character.is_ascii_whitespace(), "_")
}
