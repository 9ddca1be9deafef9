//! The C API: a handle to a [`dikin::Solver`]. The comments of the exported items become those of `include/dikin.h`.
//!
//! # Safety
//! Every `unsafe` block here rests on one promise of the caller's, which the header states: a pointer is null, or it
//! points to a live solver, to text that ends with a zero byte, or to an array of the stated length. All else is
//! checked, by `arguments` and by the core.

mod answer;
mod arguments;
mod changes;
mod codes;
mod handle;
mod log;
mod model;
mod options;
mod state;
