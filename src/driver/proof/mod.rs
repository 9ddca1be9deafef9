//! Turns candidates into a proven answer. A method only proposes; each candidate is verified on the model as written.

mod answer;
pub(crate) mod auxiliary;
pub(crate) mod certifier;
pub(crate) mod incumbent;
