//! Tools that examine a model or a machine.

pub(crate) mod explain;
pub(crate) mod inspect;
