//! Recognises the solution files of other solvers that are not read, so that the error can name them.

use crate::io::lines::first_lines;

/// The lines within which a file shows its kind.
const TELLING_LINES: usize = 8;

/// Why the text ahead is refused, if it is such a file.
pub(super) fn refusal(text: &[u8]) -> Option<String> {
    let lines: Vec<String> = first_lines(text).take(TELLING_LINES).collect();
    let first = lines.first()?;
    let has = |start: &str| lines.iter().any(|line| line.starts_with(start));
    let pairs = "write a line of `name value` for each column instead";
    let raw = "HiGHS's default style, `write_solution_style = 0`, is read";
    let (kind, advice) = if first.starts_with('<') && lines.iter().any(|line| line.contains("<CPLEXSolution")) {
        ("a solution file of CPLEX", format!("{pairs}, or give a basis as the .bas file that CPLEX writes"))
    } else if first.contains(" - objective value") {
        ("a solution file of CBC or Clp", format!("its numbers have only 8 digits, so {pairs}"))
    } else if first == "Columns" && (has("Index Status ") || has("Index Lower ")) {
        ("a solution file in HiGHS's pretty style", raw.to_owned())
    } else if first.contains(": Number of columns and rows") {
        ("a solution file in HiGHS's old style", raw.to_owned())
    } else if has("Problem:") && has("Non-zeros:") || has("c Problem:") && has("c Non-zeros:") {
        ("a solution file in GLPK's style", pairs.to_owned())
    } else {
        return None;
    };
    Some(format!("this is {kind}, which Dikin does not read: {advice}"))
}
