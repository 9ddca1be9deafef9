//! The solver's events as lines on standard error.

use std::sync::atomic::{AtomicBool, Ordering};

use dikin::{Event, Iteration, Options};

use crate::output;

const HEADER: &str = " iter   primal objective     dual objective    primal      dual       gap   seconds";

/// Makes a solve with these options print its log.
pub fn attach(options: &mut Options) {
    let has_header = AtomicBool::new(false);
    options.on_event(move |event| match event {
        Event::Info(text) => output::log(text),
        Event::Notice(text) => output::log(&format!("note: {text}")),
        Event::Iteration(iteration) => {
            if !has_header.swap(true, Ordering::Relaxed) {
                output::log(HEADER);
            }
            output::log(&line(iteration));
        }
        _ => {}
    });
}

/// Makes it print only what the user may not expect.
pub fn attach_notices(options: &mut Options) {
    options.on_event(|event| {
        if let Event::Notice(text) = event {
            output::log(&format!("note: {text}"));
        }
    });
}

fn line(iteration: &Iteration) -> String {
    format!(
        "{:>5} {:>18} {:>18} {:>9} {:>9} {:>9} {:>9.2}",
        iteration.number,
        scientific(iteration.primal_objective, 9),
        scientific(iteration.dual_objective, 9),
        scientific(iteration.primal_residual, 1),
        scientific(iteration.dual_residual, 1),
        scientific(iteration.gap, 1),
        iteration.seconds,
    )
}

/// With a signed exponent of two digits, so that the columns line up.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$e}", value + 0.0);
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}
