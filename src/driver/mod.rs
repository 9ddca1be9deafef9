//! Runs a solve. Start reading at `solve.rs`, which calls every stage in order.
//!
//! | Here | Job |
//! | --- | --- |
//! | `options`, `plan` | what the user has asked for, and what follows from it |
//! | `race` | run methods on one problem |
//! | `pivots` | warm starts, crossover and refinement |
//! | `proof` | have candidates verified on the model, and keep the best |
//! | `budgets` | how much work each stage may take |

mod attempt;
mod budgets;
pub(crate) mod check;
pub(crate) mod options;
mod pivots;
pub(crate) mod plan;
pub(crate) mod proof;
pub(crate) mod race;
pub(crate) mod resources;
pub(crate) mod solve;
pub(crate) mod solver;
