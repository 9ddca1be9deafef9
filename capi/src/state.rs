//! What a handle holds: the core's solver, and its last answer.

use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dikin::{Error, Model, ModelBuilder, Options, Sense, Solution, Solver, Status};

use crate::codes::{DIKIN_ERROR_UNAVAILABLE, Failure, Outcome};
use crate::log::{Callback, Sink};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Axis {
    Rows,
    Columns,
}

pub(crate) struct State {
    pub solver: Solver,
    pub callback: Callback,
    /// The names that the caller has pointers to: the rows' and the columns'. A list is empty until it is asked for.
    pub names: [Vec<CString>; 2],
    answer: Option<Solution>,
    sink: Arc<Sink>,
    interrupt: Arc<AtomicBool>,
}

impl State {
    pub(crate) fn new(interrupt: Arc<AtomicBool>) -> Outcome<Self> {
        let sink = Arc::<Sink>::default();
        let receiver = sink.clone();
        let mut options = Options::new();
        options.interrupt(interrupt.clone()).on_event(move |event| receiver.receive(event));
        let solver = Solver::new(ModelBuilder::new("", Sense::Minimize).build(), &options)?;
        let callback = Callback(None, std::ptr::null_mut());
        Ok(Self { solver, callback, names: Default::default(), answer: None, sink, interrupt })
    }

    pub(crate) fn count(&self, axis: Axis) -> usize {
        if axis == Axis::Rows { self.solver.row_count() } else { self.solver.column_count() }
    }

    /// Replaces the model. The options stay, but for a start.
    pub(crate) fn load(&mut self, model: Model) -> Outcome {
        let solver = Solver::new(model, self.solver.options().clone().set("start", "none")?)?;
        self.reshape(|old| {
            *old = solver;
            Ok(())
        })
    }

    /// Sets an option from text, unless the core refuses it.
    pub(crate) fn set_option(&mut self, name: &str, text: &str) -> Outcome {
        Ok(self.solver.set_options(self.solver.options().clone().set(name, text)?)?)
    }

    /// Changes the model's numbers, after which the last answer is no longer the model's.
    pub(crate) fn change(&mut self, change: impl FnOnce(&mut Solver) -> Result<(), Error>) -> Outcome {
        change(&mut self.solver)?;
        self.answer = None;
        Ok(())
    }

    /// Adds or deletes rows or columns.
    pub(crate) fn reshape(&mut self, change: impl FnOnce(&mut Solver) -> Result<(), Error>) -> Outcome {
        self.change(change)?;
        self.names = Default::default();
        Ok(())
    }

    pub(crate) fn solve(&mut self) -> Outcome<&Solution> {
        let outcome = self.sink.during(self.callback, || self.solver.solve());
        let answer = self.answer.insert(outcome?);
        // An interrupt stays pending until a status reports it, since a solve may end without having looked.
        if answer.status == Status::Interrupted {
            self.interrupt.store(false, Ordering::Relaxed);
        }
        Ok(answer)
    }

    pub(crate) fn answer(&self) -> Outcome<&Solution> {
        self.answer.as_ref().ok_or_else(unsolved)
    }

    pub(crate) fn answer_with_model(&mut self) -> Outcome<(&Solution, &Model)> {
        Ok((self.answer.as_ref().ok_or_else(unsolved)?, self.solver.model()))
    }
}

fn unsolved() -> Failure {
    Failure(DIKIN_ERROR_UNAVAILABLE, "the model has not been solved since it was last changed".to_owned())
}
