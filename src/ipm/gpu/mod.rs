//! The interior-point methods' use of a GPU: its self-test, and the check of each of its KKT solves in f64.

pub(crate) mod checked;
pub(crate) mod errors;
pub(crate) mod self_test;

use crate::offload::Job;

pub(crate) const JOB: Job = Job { name: "Factoring", has_factor: true, self_test: self_test::errors };
