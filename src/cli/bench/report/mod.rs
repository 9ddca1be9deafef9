//! `dikin bench --report`: tests and measures one machine, and writes the results as Markdown.

mod machine;
mod page;
mod solves;

use std::path::Path;
use std::time::{Duration, Instant};

use super::Arguments;
use crate::cli::output::{self, Exit};
use crate::{Error, Family, Method, Options};

use self::page::Page;
use self::solves::Comparison;

/// The nonzeros of the first generated models, on hardware and on a software adapter. Each round multiplies them by
/// `SIZE_GROWTH`.
const FIRST_SIZE: usize = 40_000;
const FIRST_SOFTWARE_SIZE: usize = 1_000;
const SIZE_GROWTH: usize = 4;
/// Larger models take more memory than many machines have.
const LARGEST_SIZE: usize = 50_000_000;
/// A family's next model is expected to take this many times as long as its last.
const TIME_GROWTH: u32 = 4;
/// The families with a heavy factor come first, since the last round is cut short.
const FAMILIES: [Family; 5] =
    [Family::Regression, Family::Multicommodity, Family::Coverage, Family::Transport, Family::Dispatch];
/// One generated model may take at most 1 / `MOST_SHARE` of the report's time.
const MOST_SHARE: u32 = 4;

pub fn run(path: &Path, arguments: &Arguments) -> Result<Exit, Error> {
    let began = Instant::now();
    let left = || arguments.report_time.saturating_sub(began.elapsed());
    let mut page = Page::create(path)?;
    let adapter = machine::describe(&mut page, arguments)?;

    let mut options = Options::new();
    arguments.adapter.as_ref().map(|adapter| options.adapter(adapter));
    options.precision(arguments.precision.first().copied().unwrap_or_default());
    let methods = &[Method::PrimalDual, Method::Pdhg][usize::from(arguments.method == Method::Pdhg)..];
    page.write(solves::INTRODUCTION)?;
    let (adapter, longest_solve) = (adapter.as_ref(), arguments.time_limit);
    let mut comparison = Comparison { page: &mut page, adapter, options, methods, longest_solve };

    for (done, path) in arguments.models.iter().enumerate() {
        let (name, share) = (path.file_name().unwrap_or_default(), left() / (arguments.models.len() - done) as u32);
        comparison.add(&name.to_string_lossy(), &|| arguments.read(path), share)?;
    }
    if arguments.models.is_empty() {
        let first = if adapter.is_some_and(|it| it.is_software) { FIRST_SOFTWARE_SIZE } else { FIRST_SIZE };
        let mut sizes = arguments.sizes.clone();
        if sizes.is_empty() {
            let growing = std::iter::successors(Some(first), |size| Some(SIZE_GROWTH * size));
            sizes.extend(growing.take_while(|&size| size <= LARGEST_SIZE));
        }
        sizes.sort_unstable();
        // The expected time of each family's next model, or `None` after a model that no solve could prove.
        let mut expected = [Some(Duration::ZERO); FAMILIES.len()];
        for size in sizes {
            for (family, expected) in FAMILIES.into_iter().zip(&mut expected) {
                let share = left().min(arguments.report_time / MOST_SHARE);
                if expected.is_some_and(|expected| expected.min(arguments.report_time / MOST_SHARE) <= left()) {
                    let began = Instant::now();
                    let has_ended = comparison.add(family.name(), &|| crate::generate(family, size, 1), share)?;
                    *expected = has_ended.then(|| TIME_GROWTH * began.elapsed());
                }
            }
        }
    }
    let (seconds, failures) = (began.elapsed().as_secs_f64(), page.failures);
    page.write(&format!("\nThe report is complete after {seconds:.0} s. Parts that failed: {failures}."))?;
    output::print(&output::harmless(&format!("The report is in {}.", path.display())))?;
    Ok(if failures == 0 { Exit::Proven } else { Exit::Unproven })
}
