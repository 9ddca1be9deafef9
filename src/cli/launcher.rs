//! Finds out whether an MPI launcher has started this process as one of several ranks.

use std::env;

/// Set to anything, this makes each rank solve by itself, as a job of many independent solves needs.
const INDEPENDENT: &str = "DIKIN_INDEPENDENT";

/// The number of ranks that are meant to solve one model together.
pub fn rank_count() -> usize {
    let number = |name: &str| env::var(name).ok()?.parse().ok();
    // Open MPI sets the first. MPICH, its relatives and Slurm's PMI-2 set the second. PMIx gives no size of its own.
    let count = number("OMPI_COMM_WORLD_SIZE")
        .or_else(|| number("PMI_SIZE"))
        .or_else(|| number("PMIX_RANK").and(number("SLURM_STEP_NUM_TASKS")));
    count.filter(|_| env::var_os(INDEPENDENT).is_none()).unwrap_or(1)
}
