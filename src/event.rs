//! The log, as values.

/// One entry of a solve's log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// What a stage found or chose.
    Info(&'a str),
    /// Something that the user may not expect, such as a fall back to the CPU.
    Notice(&'a str),
    /// A step of the method.
    Iteration(Iteration),
}

/// The method's own view after one step. Its residuals are those of the scaled, presolved model.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Iteration {
    /// The steps taken so far.
    pub number: u64,
    /// The primal objective, in the model's sense.
    pub primal_objective: f64,
    /// The dual objective, in the model's sense.
    pub dual_objective: f64,
    /// The relative primal residual.
    pub primal_residual: f64,
    /// The relative dual residual.
    pub dual_residual: f64,
    /// The relative gap.
    pub gap: f64,
    /// The time since the solve began.
    pub seconds: f64,
}
