//! `dikin devices`.

use serde_json::{Map, Value, json};

use super::output::{self, Exit};
use crate::{AdapterInfo, Error, Precision};

/// The arithmetics that a factor can have.
pub const NAMED_PRECISIONS: [Precision; 3] = [Precision::F32, Precision::Df64, Precision::F64];

#[derive(clap::Args)]
pub struct Arguments {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

pub fn kind(adapter: &AdapterInfo) -> &'static str {
    if adapter.is_software { "SOFTWARE adapter" } else { "hardware" }
}

pub fn title(adapter: &AdapterInfo) -> String {
    let kind = kind(adapter);
    output::harmless(&format!("{}: {} ({kind}, {}, {})", adapter.index, adapter.name, adapter.backend, adapter.driver))
}

pub fn describe(adapter: &AdapterInfo) -> Value {
    let AdapterInfo { index, name, backend, driver, is_software, .. } = adapter;
    json!({"index": index, "name": name, "backend": backend, "driver": driver, "software": is_software})
}

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let mut adapters = Vec::new();
    for adapter in AdapterInfo::all() {
        if !arguments.json {
            output::print(&title(&adapter))?;
        }
        let mut tests = Map::new();
        for precision in NAMED_PRECISIONS {
            let cause = adapter.self_test(precision).err().map(|error| error.to_string());
            if !arguments.json {
                let verdict =
                    cause.as_ref().map_or("passes its self-test".to_owned(), |cause| format!("unusable: {cause}"));
                output::print(&format!("   {:<5} {verdict}", precision.name()))?;
            }
            tests.insert(precision.name().to_owned(), json!({"passed": cause.is_none(), "cause": cause}));
        }
        let mut entry = describe(&adapter);
        entry["self_test"] = tests.into();
        adapters.push(entry);
    }
    if arguments.json {
        output::print(&json!({"format": 1, "adapters": adapters}).to_string())?;
    } else if let Err(advice) = AdapterInfo::choose(None) {
        output::print(&format!("Solves run on the CPU: {advice}"))?;
    }
    Ok(Exit::Proven)
}
