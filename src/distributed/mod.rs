//! Solves one model on several MPI processes, called *ranks*. `docs/ranks.md` is the user's view.
//!
//! Each rank holds a [`Shard`]: some columns, with all the rows. The checker and the scaling work on those columns, and
//! merge their totals through the shard. PDHG's steps take their products from a [`Grid`](grid::Grid) of blocks.
//! Start reading at `solve.rs`.
//!
//! A branch that leads to a collective call may depend only on merged values. So a rank's own clock, memory, options or
//! GPU must pass through `Ranks::agree` or `Ranks::agree_on_error` first.

mod checkpoint;
mod exchange;
#[cfg(feature = "gpu")]
mod gpu;
mod grid;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod partition;
mod polish;
pub(crate) mod ranks;
pub(crate) mod shard;
pub(crate) mod solve;
#[cfg(test)]
mod tests;
