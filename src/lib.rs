//! Dikin solves large sparse linear programs, on the CPU or on any GPU, and verifies every answer on the original model.
//!
//! ```
//! use dikin::{ModelBuilder, Options, Sense, Status};
//!
//! let mut builder = ModelBuilder::new("workshop", Sense::Maximize);
//! let chairs = builder.add_column("chairs", 6.0, 0.0..=4.0)?;
//! let desks = builder.add_column("desks", 8.0, 0.0..)?;
//! let labour = builder.add_row("labour", ..=12.0, [(chairs, 1.0), (desks, 2.0)])?;
//!
//! let solution = dikin::solve(&builder.build(), &Options::new())?;
//! assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(56.0)));
//! assert_eq!((solution.values[desks], solution.duals[labour]), (4.0, 4.0));
//! # Ok::<(), dikin::Error>(())
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | get a model | [`Model::read`], [`ModelBuilder`], [`Model::from_sparse`], [`generate`] |
//! | solve it | [`solve`] with [`Options`], for a [`Solution`] |
//! | change it and solve it again | [`Solver`] |
//! | verify an answer | [`check`], [`check_point`] |
//! | learn why there is none | [`explain`] |
//! | foresee a solve's cost | [`inspect`] |
//!
//! The library never prints, exits or takes a signal: see [`Options::on_event`] and [`Options::interrupt`].
//! The default features are `cli`, for the `dikin` command, and `gpu`.

// Some items serve only the command. The builds that have it find any that are really unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

/// The Rust examples of the manual, as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/tutorial.md")]
#[doc = include_str!("../docs/rust.md")]
mod manual {}

mod analysis;
mod backend;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
mod distributed;
mod driver;
mod generate;
#[doc(hidden)]
pub mod internal;
mod io;
mod ipm;
mod linalg;
mod lp;
mod offload;
mod pdhg;
mod presolve;
mod runtime;
mod simplex;
#[cfg(test)]
mod tests;
mod verify;

pub use sprs;

#[cfg(feature = "gpu")]
pub use analysis::adapters::AdapterInfo;
pub use analysis::explain::explain;
pub use analysis::explain::explanation::{Explanation, Limit};
pub use analysis::inspect::{FactorForecast, Inspection, Magnitudes, Sizes, inspect};
pub use backend::{Device, Precision};
pub use driver::check::{Verdict, check, check_point};
pub use driver::options::{Crossover, Options};
pub use driver::solve::solve;
pub use driver::solver::Solver;
pub use generate::{Family, generate};
pub use lp::method::Method;
pub use lp::model::{Model, ModelBuilder, Sense};
pub use lp::solution::{Basis, BasisStatus, GpuUsage, Range, Ranging, Residuals, Solution, Start, Status};
pub use runtime::error::Error;
pub use runtime::event::{Event, Iteration, Milestone};
