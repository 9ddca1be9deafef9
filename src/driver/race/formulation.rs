//! The form in which an interior-point method gets a problem: the standard form of the problem or of its dual.

use crate::ipm::standard::StandardForm;
use crate::linalg::kkt::symbolic::{self, Observer, Refusal, Symbolic};
use crate::lp::{Candidate, Problem};
use crate::presolve::Dual;
use crate::runtime::{Context, Milestone, Stop};

/// The problem itself replaces its dual if its factor takes at most this share of the flops.
const REPLACING_SHARE: f64 = 0.4;
/// A dual that does not fit counts as at least this many flops, so that the problem itself is analysed if that is quick.
const LEAST_STAKE: f64 = 2e10;

pub(crate) struct Formulation<'a> {
    pub form: StandardForm,
    pub symbolic: Symbolic,
    pub dual: Option<&'a Dual>,
}

impl<'a> Formulation<'a> {
    pub(crate) fn new(problem: &Problem, dual: Option<&'a Dual>, context: &Context) -> Result<Self, Stop> {
        Self::below(problem, dual, f64::INFINITY, None, context).map_err(Refusal::without_ceiling)
    }

    /// Like `new`, but gives up as soon as a factorisation is known to take more than `flops`.
    pub(crate) fn below(
        problem: &Problem,
        dual: Option<&'a Dual>,
        flops: f64,
        observer: Option<Observer>,
        context: &Context,
    ) -> Result<Self, Refusal> {
        let analyse = |dual: Option<&'a Dual>, flops| {
            let (form, matrix) = StandardForm::new(dual.map_or(problem, |dual| &dual.problem));
            Ok(Self { form, dual, symbolic: symbolic::analyse_below(&matrix, flops, observer, context)? })
        };
        let first: Result<Self, Refusal> = analyse(dual, flops);
        let dual_flops = match &first {
            _ if dual.is_none() => return first,
            Ok(found) => found.symbolic.supernodes.flops(),
            Err(Refusal::TooCostly(flops)) => *flops,
            // A factor of n² / 2 entries, of 8 bytes each, has the most flops if it is dense: n³ / 3.
            Err(Refusal::Stopped(Stop::MemoryLimit(bytes))) => ((*bytes as f64 / 4.0).powf(1.5) / 3.0).max(LEAST_STAKE),
            Err(Refusal::Stopped(_)) => return first,
        };
        // Fewer unknowns can still give more fill.
        if symbolic::is_worth_analysing(&problem.matrix, dual_flops) {
            match analyse(None, if first.is_ok() { flops.min(REPLACING_SHARE * dual_flops) } else { flops }) {
                Err(refusal) if refusal.is_of_size() => {}
                outcome => return outcome,
            }
        }
        if first.is_ok() {
            context.log.mark(Milestone::Dualised, "The dual is solved, since the rows far outnumber the columns");
        }
        first
    }

    /// The problem's candidate for one of a run on this form.
    pub(super) fn restore(&self, candidate: Candidate) -> Candidate {
        match self.dual {
            Some(dual) => dual.restore(candidate),
            None => candidate,
        }
    }
}
