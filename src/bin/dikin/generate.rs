//! `dikin generate`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use dikin::{Error, Family};

use crate::interrupt;
use crate::output::{self, Exit};

#[derive(clap::Args)]
pub struct Arguments {
    /// The kind of model
    #[arg(value_parser = family())]
    family: Family,
    /// The MPS file to write; .gz or .bz2 compresses it
    out: PathBuf,
    /// About how many nonzeros, such as 50000 or 1e6
    #[arg(long, default_value = "100000", value_parser = count)]
    size: usize,
    /// The same seed gives the same model
    #[arg(long, default_value = "1")]
    seed: u64,
}

fn family() -> impl TypedValueParser<Value = Family> {
    PossibleValuesParser::new(Family::ALL.iter().map(|family| family.name()))
        .try_map(|name| Family::ALL.iter().copied().find(|family| family.name() == name).ok_or("no such family"))
}

fn count(text: &str) -> Result<usize, &'static str> {
    text.parse::<f64>()
        .ok()
        .filter(|count| *count >= 1.0)
        .map(|count| count as usize)
        .ok_or("expected a count of at least 1")
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    interrupt::install();
    dikin::check_writable(&arguments.out)?;
    let model = dikin::generate(arguments.family, arguments.size, arguments.seed)?;
    model.write(&arguments.out)?;
    let (rows, columns, nonzeros) = (model.row_count(), model.column_count(), model.nonzero_count());
    output::log(&format!("Wrote {}: {rows} rows, {columns} columns, {nonzeros} nonzeros", arguments.out.display()));
    Ok(Exit::Proven)
}
