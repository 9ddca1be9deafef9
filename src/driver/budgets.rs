//! Every share and budget of a solve. Work is counted and not timed, so each runs out at the same point in every run.

use crate::linalg::kkt::symbolic::cost::INTERIOR_ITERATIONS;
use crate::lp::Problem;
use crate::runtime::Work;

/// `each` for every row, column and entry of `problem`.
pub(super) fn per_entry(each: f64, problem: &Problem) -> Work {
    Work(each * problem.size() as f64)
}

/// The work of presolve, analysis and verification, which even the easiest cold solve takes.
pub(super) fn overhead(problem: &Problem) -> Work {
    per_entry(100.0, problem)
}

/// The forecast for an interior solve with iterations of this work.
pub(super) fn interior_solve(iteration: Work) -> Work {
    INTERIOR_ITERATIONS * iteration
}

/// The race. A *forecast* is that of the leader's work.
pub(super) mod race {
    use super::Work;

    /// The terms on which a rival runs.
    pub(crate) struct Terms {
        /// It starts only if the forecast is this much for each row, column and entry. Otherwise too much of its share
        /// would go to its set-up.
        pub least_forecast: f64,
        /// The share of the forecast that it gets in any case.
        pub share: f64,
        /// It goes on beyond that while its trend says that it will finish within this share.
        pub hopeful_share: f64,
        /// How many times as fast as so far the rest of its distance is expected to fall.
        pub acceleration: f64,
    }

    /// The number of infeasibilities tends to stay level for half of a simplex solve, and then to fall ever faster.
    pub(crate) const SIMPLEX: Terms =
        Terms { least_forecast: 2500.0, share: 0.15, hopeful_share: 0.5, acceleration: 2.0 };
    pub(crate) const PDHG: Terms =
        Terms { least_forecast: 6000.0, share: 0.025, hopeful_share: 0.25, acceleration: 1.0 };
    /// A leader with a smaller forecast, some tens of milliseconds, runs alone.
    pub(crate) const LEAST_FORECAST: Work = Work(3e7);
    /// A rival is first reviewed after this much work for each row, column and entry, and then each time that its work
    /// has grown by `REVIEW_GROWTH`.
    pub(crate) const FIRST_REVIEW: f64 = 150.0;
    pub(crate) const REVIEW_GROWTH: f64 = 1.25;
    /// The forecast doubles once the leader has taken this many times as much.
    pub(crate) const OVERRUN: f64 = 1.5;
    /// While the ordering runs, the forecast is at most this much for each list entry that it has visited, so that the
    /// rivals' work stays in proportion to the ordering's.
    pub(crate) const ORDERING_FORECAST: f64 = 15.0;
    /// The shares are fitted to a leader on up to this many threads.
    const FITTED_THREADS: f64 = 4.0;

    /// The forecast to take the shares from. More threads end the leader sooner, but do little for the simplex method.
    pub(crate) fn on_threads(forecast: Work) -> Work {
        (FITTED_THREADS / rayon::current_num_threads() as f64).min(1.0) * forecast
    }

    /// PDHG on the GPU, whose share is one of time.
    pub(crate) mod gpu {
        use std::time::Duration;

        /// With fewer rows, columns and entries, a step on the GPU is hardly shorter than one on the CPU.
        pub(crate) const LEAST_SIZE: f64 = 5e4;
        /// How long it runs between two reviews.
        pub(crate) const STINT: Duration = Duration::from_millis(50);
        /// Its share of the device while a leader there is forecast to finish first.
        pub(crate) const TRAILING_SHARE: f64 = 0.1;

        /// How long the leader runs before a driver is loaded, for a problem of this size. A solve that ends sooner would
        /// gain nothing. From a million on, none does.
        pub(crate) fn patience(size: f64) -> Duration {
            Duration::from_millis(500).mul_f64((1.0 - size / 1e6).max(0.0))
        }
    }

    /// On a folded model, a method goes on from a leaning optimum until this many candidates have not halved the leaning.
    pub(crate) const PATIENCE: usize = 6;
}

/// Crossover. A *share* is a multiple of the solve's work, including what a rival's win or folding has saved.
pub(super) mod crossover {
    use super::Work;

    pub(crate) const PLAIN_SHARE: f64 = 1.0;
    /// Where the answer leans on the tolerance, or later solves will start from the basis.
    pub(crate) const LARGER_SHARE: f64 = 10.0;
    /// Where the method has stalled.
    pub(crate) const RESCUE_SHARE: f64 = 50.0;
    /// Added to each share: a few seconds.
    pub(crate) const FLOOR: Work = Work(3e9);
    /// Where no vertex is asked for, an inexact answer is compared with one within a few milliseconds. A model with more
    /// rows, columns and entries than `MOST_COMPARED_SIZE` would seldom get that far.
    pub(crate) const COMPARISON: Work = Work(1e6);
    pub(crate) const MOST_COMPARED_SIZE: usize = 2000;
    /// To confirm an answer that fails as it stands, `check` adds this much to the floor for each row, column and entry.
    pub(crate) const CHECK: f64 = 10_000.0;
    /// Once a basis has passed, its refinement may raise the work to `POLISH_SHARE` times as much, plus `LEAST_POLISH`.
    /// In a big-M model, the last errors can hide a different optimum.
    pub(crate) const POLISH_SHARE: f64 = 10.0;
    pub(crate) const LEAST_POLISH: Work = Work(1e7);
}

/// A warm start.
pub(super) mod warm {
    use super::Work;

    /// The share of a cold solve's work that its pivots may take, so that both together stay below twice that work.
    pub(crate) const SHARE: f64 = 0.7;
    /// Added to that: a little less than a millisecond.
    pub(crate) const FLOOR: Work = Work(5e5);
    /// With the refinement of its vertex, it may take this multiple of what its pivots were allowed.
    pub(crate) const REFINEMENT_SHARE: f64 = 2.0;
    /// The least work of an interior solve, for each row, column and entry of the presolved model.
    pub(crate) const LEAST_INTERIOR: f64 = 350.0;
    /// A factorisation of more flops is not analysed to the end: the cold solve would take minutes by any method.
    pub(crate) const MOST_FLOPS: f64 = 1e11;
    /// A `Solver` starts by pivots even without a basis if its model has at most this many rows, columns and entries.
    /// They mostly end before an interior solve and its crossover would.
    pub(crate) const MOST_CRASHED_SIZE: usize = 10_000;
}

/// The passes over the matrix that the first polishing of a certificate may take.
pub(super) const CERTIFICATE_PASSES: u64 = 1000;
