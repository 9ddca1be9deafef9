//! A row or a column, for messages that name it.

use super::Model;

/// A row or a column of the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Row(usize),
    Column(usize),
}

impl Place {
    pub(crate) fn describe(self, model: &Model) -> String {
        match self {
            Self::Row(row) => format!("row {}", model.row_names.get(row).escape_debug()),
            Self::Column(column) => format!("column {}", model.column_names.get(column).escape_debug()),
        }
    }
}
