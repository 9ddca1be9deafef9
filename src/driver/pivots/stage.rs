//! Counts the pivots of a stage, and logs how it ends.

use crate::driver::attempt::Attempt;
use crate::driver::proof::incumbent::Incumbent;
use crate::lp::{Stats, Status};
use crate::runtime::{Budget, Context, Milestone, SimplexError, Stop, Work};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    WarmStart,
    Crossover,
    /// Pivots on the model as written, from a vertex of the reduced one.
    CleanUp,
}

impl Stage {
    /// Runs `pivot` within `work`.
    pub(super) fn run(
        self,
        work: Work,
        context: &Context,
        incumbent: &mut Incumbent,
        pivot: impl FnOnce(&mut Incumbent, &Budget) -> Result<(), SimplexError>,
    ) -> Attempt {
        let budget = Budget::new(context, work);
        let began = context.log.seconds();
        let outcome = pivot(incumbent, &budget);
        let stats = Stats { pivots: budget.pivots(), pivot_work: budget.work(), ..Stats::default() };
        let name = match self {
            Self::WarmStart => "Warm start",
            Self::Crossover => "Crossover",
            Self::CleanUp => "Clean-up",
        };
        let Err(error) = outcome else {
            context.log.info(format!("{name}: {} pivots in {:.3} s", stats.pivots, context.log.seconds() - began));
            return Attempt { stats, ..Attempt::default() };
        };
        let cause = match error {
            SimplexError::OutOfWork if self == Self::Crossover => "has used up its budget (`--crossover on` has none)",
            SimplexError::OutOfWork => "has used up its budget",
            SimplexError::Stuck => "has found no basis that can be verified",
            SimplexError::Stopped(Stop::MemoryLimit(_)) => "needs more memory than the limit",
            SimplexError::Stopped(_) => "was stopped",
        };
        let stop = if let SimplexError::Stopped(stop) = error { Some(stop) } else { None };
        if incumbent.decision() == Some(Status::Optimal) {
            return Attempt { stats, stop, ..without_basis(&format!("{} {cause}", name.to_lowercase()), context) };
        }
        context.log.mark(Milestone::PivotsGaveUp, format!("{name} {cause}"));
        Attempt { stats, stop, ..Attempt::default() }
    }
}

/// The attempt that leaves an optimum without a basis, for this `cause`.
pub(super) fn without_basis(cause: &str, context: &Context) -> Attempt {
    let message = format!("{cause}: the answer is an optimum without a basis");
    context.log.notice(&message);
    Attempt { no_basis: Some(message), ..Attempt::default() }
}
