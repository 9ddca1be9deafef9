//! What a handle holds: the core's solver, its options, and its last answer.

use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dikin::internal::{Axis, count_of};
use dikin::{Basis, Error, Model, ModelBuilder, Options, Sense, Solution, Solver, Start, Status};

use crate::codes::{DIKIN_ERROR_UNAVAILABLE, Failure, Outcome};
use crate::log::{Callback, Sink};

/// The options, with the two that belong to one model kept apart, so that they can be dropped with it.
#[derive(Clone)]
pub(crate) struct Settings {
    pub options: Options,
    pub start: Option<Start>,
    /// A basis that has been given, and not yet used.
    pub basis: Option<Basis>,
}

pub(crate) struct State {
    pub solver: Solver,
    pub callback: Callback,
    /// The names that the caller has pointers to: the rows' and the columns'. A list is empty until it is asked for.
    pub names: [Vec<CString>; 2],
    settings: Settings,
    answer: Option<Solution>,
    sink: Arc<Sink>,
    interrupt: Arc<AtomicBool>,
}

impl State {
    pub(crate) fn new(interrupt: Arc<AtomicBool>) -> Outcome<Self> {
        let (mut options, sink) = (Options::new(), Arc::<Sink>::default());
        let receiver = sink.clone();
        options.interrupt(interrupt.clone()).on_event(move |event| receiver.receive(event));
        let solver = Solver::new(ModelBuilder::new("", Sense::Minimize).build(), &options)?;
        let (settings, callback) =
            (Settings { options, start: None, basis: None }, Callback(None, std::ptr::null_mut()));
        Ok(Self { solver, callback, names: Default::default(), settings, answer: None, sink, interrupt })
    }

    pub(crate) fn count(&self, axis: Axis) -> usize {
        count_of(&self.solver, axis)
    }

    /// Replaces the model. The options stay.
    pub(crate) fn load(&mut self, model: Model) -> Outcome {
        let solver = Solver::new(model, &self.settings.options)?;
        self.reshape(|old| {
            *old = solver;
            Ok(())
        })
    }

    /// Changes the settings, unless the change fails or the core refuses it.
    pub(crate) fn configure(&mut self, change: impl FnOnce(&mut Settings) -> Result<(), Error>) -> Outcome {
        let mut settings = self.settings.clone();
        change(&mut settings)?;
        let mut options = settings.options.clone();
        settings.start.iter().for_each(|start| _ = options.start(start.clone()));
        settings.basis.iter().for_each(|basis| _ = options.basis(basis.clone()));
        self.solver.set_options(&options)?;
        self.settings = settings;
        Ok(())
    }

    /// Changes the model's numbers, after which the last answer is no longer the model's.
    pub(crate) fn change(&mut self, change: impl FnOnce(&mut Solver) -> Result<(), Error>) -> Outcome {
        change(&mut self.solver)?;
        self.answer = None;
        Ok(())
    }

    /// Adds or deletes rows or columns. The core carries a basis across that, but not a start.
    pub(crate) fn reshape(&mut self, change: impl FnOnce(&mut Solver) -> Result<(), Error>) -> Outcome {
        self.change(change)?;
        (self.settings.start, self.settings.basis, self.names) = Default::default();
        Ok(())
    }

    pub(crate) fn solve(&mut self) -> Outcome<&Solution> {
        let outcome = self.sink.during(self.callback, || self.solver.solve());
        let answer = self.answer.insert(outcome?);
        // An interrupt stays pending until a status reports it, since a solve may end without having looked.
        if answer.status == Status::Interrupted {
            self.interrupt.store(false, Ordering::Relaxed);
        }
        self.settings.basis = None;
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
