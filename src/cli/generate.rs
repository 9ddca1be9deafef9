//! `dikin generate`.

use std::path::PathBuf;

use super::convert;
use super::flags::choice;
use super::output::Exit;
use crate::{Error, Family};

#[derive(clap::Args)]
pub struct Arguments {
    /// The kind of model
    #[arg(value_parser = choice(Family::ALL, Family::name))]
    family: Family,
    /// The .mps or .lp file to write; .gz or .bz2 after that compresses it
    out: PathBuf,
    /// About how many nonzeros, such as 50000 or 1e6
    #[arg(long, default_value = "100000", value_parser = count)]
    size: usize,
    /// The same seed gives the same model
    #[arg(long, default_value = "1")]
    seed: u64,
}

fn count(text: &str) -> Result<usize, &'static str> {
    text.parse::<f64>()
        .ok()
        .filter(|count| *count >= 1.0)
        .map(|count| count as usize)
        .ok_or("expected a count of at least 1")
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    convert::check_destination(&arguments.out)?;
    convert::write(&crate::generate(arguments.family, arguments.size, arguments.seed)?, &arguments.out)
}
