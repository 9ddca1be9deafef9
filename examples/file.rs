//! Solves the file named as its argument with a log and a time limit, and explains it if it has no optimum.

use std::time::Duration;

use dikin::{Error, Event, Model, Options, Status};

fn main() -> Result<(), Error> {
    let path =
        std::env::args().nth(1).unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/data/overbooked.mps").to_owned());
    let model = Model::read(path)?;
    let mut options = Options::new();
    options.time_limit(Duration::from_secs(60)).on_event(|event| {
        if let Event::Iteration(iteration) = event {
            eprintln!("{iteration}");
        }
    });
    let solution = dikin::solve(&model, &options)?;
    match solution.status {
        Status::Infeasible | Status::Unbounded => {
            println!("{}", dikin::explain(&model, &options)?.report(&model))
        }
        _ => println!("{}", solution.to_json(None)),
    }
    Ok(())
}
