//! The stack of reductions that leads from a model's problem to the one that a method solves, and back.

use super::dual::Dual;
use super::folding::{Folded, fold};
use super::postsolve::Reduced;
use super::{Presolved, presolve};
use crate::lp::{Candidate, Problem};
use crate::runtime::{Context, Merger, Stop};

/// The reductions to try, in their order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted {
    /// Setting tiny entries aside.
    pub cleaning: bool,
    /// It comes before presolve, which treats like rows unalike.
    pub folding: bool,
    pub presolve: bool,
    pub dual: bool,
    /// A problem with fewer rows, columns and entries is neither folded nor dualised.
    pub least_size: usize,
}

enum Reduction {
    Cleaned(Problem),
    Folded(Folded),
    Presolved(Box<Reduced>),
}

impl Reduction {
    fn problem(&self) -> &Problem {
        match self {
            Self::Cleaned(problem) => problem,
            Self::Folded(folded) => &folded.problem,
            Self::Presolved(reduced) => &reduced.problem,
        }
    }

    fn restore(&self, candidate: Candidate) -> Candidate {
        match self {
            Self::Cleaned(_) => candidate,
            Self::Folded(folded) => folded.restore(candidate),
            Self::Presolved(reduced) => reduced.restore(candidate),
        }
    }
}

pub(crate) struct Reductions<'a> {
    original: &'a Problem,
    wanted: Wanted,
    stack: Vec<Reduction>,
    /// The dual of the top of the stack. It is kept apart, since only the primal-dual method gains from it.
    dual: Option<Dual>,
    /// Farkas multipliers or a ray of the top of the stack, if presolve has found them. They are yet to be verified.
    pub certificate: Option<Candidate>,
}

impl<'a> Reductions<'a> {
    /// No bounds of `original` may cross.
    pub(crate) fn new(original: &'a Problem, wanted: Wanted, context: &Context) -> Result<Self, Stop> {
        let mut this = Self { original, wanted, stack: Vec::new(), dual: None, certificate: None };
        if wanted.cleaning
            && let Some(cleaned) = original.without_tiny_entries(Merger::WHOLE)
        {
            let count = original.matrix.nonzeros() - cleaned.matrix.nonzeros();
            context
                .log
                .notice(format!("entries of 1e-12 or less are set aside ({count}); the answer is verified with them"));
            this.stack.push(Reduction::Cleaned(cleaned));
        }
        if wanted.folding && this.problem().size() >= wanted.least_size {
            let folded = fold(this.problem(), context)?;
            this.stack.extend(folded.map(Reduction::Folded));
        }
        if wanted.presolve {
            match presolve(this.problem(), context)? {
                Presolved::Reduced(reduced) => this.stack.push(Reduction::Presolved(reduced)),
                Presolved::Decided(certificate) => this.certificate = Some(certificate),
                Presolved::Unchanged => {}
            }
        }
        if wanted.dual && !this.is_solved() && this.problem().size() >= wanted.least_size {
            this.dual = Dual::if_cheaper(this.problem());
        }
        Ok(this)
    }

    /// The top of the stack.
    pub(crate) fn problem(&self) -> &Problem {
        self.stack.last().map_or(self.original, Reduction::problem)
    }

    pub(crate) fn dual(&self) -> Option<&Dual> {
        self.dual.as_ref()
    }

    /// The original's candidate for one of [`problem`](Self::problem).
    pub(crate) fn restore(&self, candidate: Candidate) -> Candidate {
        self.stack.iter().rfold(candidate, |candidate, reduction| reduction.restore(candidate))
    }

    /// Presolve, which restores a basis too. `None` also if it has left a large problem as it was.
    pub(crate) fn presolved(&self) -> Option<&Reduced> {
        if let Some(Reduction::Presolved(reduced)) = self.stack.last() { Some(reduced) } else { None }
    }

    /// Whether presolve has left nothing for a method to do.
    pub(crate) fn is_solved(&self) -> bool {
        self.certificate.is_some()
            || self.presolved().is_some_and(|it| it.problem.rows.len() + it.problem.columns.len() == 0)
    }

    fn folded(&self) -> Option<&Problem> {
        self.stack.iter().find(|reduction| matches!(reduction, Reduction::Folded(_))).map(Reduction::problem)
    }

    pub(crate) fn is_folded(&self) -> bool {
        self.folded().is_some()
    }

    /// The least factor by which folding cuts the work of a solve.
    pub(crate) fn folding_gain(&self) -> f64 {
        self.folded().map_or(1.0, |folded| self.original.size() as f64 / folded.size() as f64)
    }

    /// What to try if these reductions lead to no proof. `None` if there are none.
    pub(crate) fn fewer(&self) -> Option<Wanted> {
        if self.is_folded() {
            return Some(Wanted { folding: false, ..self.wanted });
        }
        (self.wanted.presolve || !self.stack.is_empty()).then(Wanted::default)
    }
}
