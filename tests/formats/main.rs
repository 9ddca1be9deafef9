//! The readers and writers, through the public API.

mod builder;
mod encodings;
mod fuzz;
mod lp;
mod mps;
mod other_solvers;
mod solutions;
mod stored;
mod writers;

use dikin::{Error, Model};

/// Has every section, and every kind of row.
const SAMPLE: &str = "\
NAME sample
OBJSENSE
    MAX
ROWS
 N  gain
 L  cap
 G  need
 E  link
COLUMNS
    x  gain  3    cap   1
    x  link  1
    y  gain  2.5  cap   2
    y  need  1
    z  link  -1   need  4
RHS
    rhs  cap  12  need  2
    rhs  gain  -7
RANGES
    range  link  5
BOUNDS
 UP bound  x  6
 MI bound  z
ENDATA
";

fn read(bytes: impl AsRef<[u8]>) -> Result<Model, Error> {
    Model::read_from(bytes.as_ref(), "test.mps")
}

/// The model without its integer marks and notices, in a form that can be compared.
fn content(model: &Model) -> String {
    let text = format!("{model:?}");
    text[..text.rfind("integers:").unwrap()].to_owned()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, mentions: &[&str]) {
    let message = result.unwrap_err().to_string();
    for mention in mentions {
        assert!(message.contains(mention), "{message:?} does not mention {mention:?}");
    }
}
