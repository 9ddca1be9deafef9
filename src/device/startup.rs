//! Opens an adapter, and finds the rungs of the ladder that it may use.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::self_test::verdict;
use crate::gpu::{Adapter, Arithmetic, Gpu, Rung};
use crate::options::Precision;

/// An open device whose first rung has passed its self-test.
#[derive(Clone)]
pub(super) struct Ready {
    pub gpu: Arc<Gpu>,
    pub rungs: Vec<Rung>,
    /// What was passed over, and why.
    pub remarks: Vec<String>,
}

/// Compiles only what the first rung needs, unless that fails.
pub(super) fn ready(gpu: Arc<Gpu>, precision: Precision) -> Result<Ready, String> {
    let wides = [Arithmetic::F64, Arithmetic::Df64].into_iter().filter(|&wide| gpu.offers(wide));
    let ladders: Vec<Vec<Rung>> = match Arithmetic::named(precision) {
        Some(Arithmetic::F32) => wides.map(|wide| vec![Rung::new(Arithmetic::F32, wide)]).collect(),
        Some(wide) => vec![vec![Rung::new(wide, wide)]],
        None => {
            let whole = |wide| [Arithmetic::F32, wide].map(|factor| Rung::new(factor, wide)).to_vec();
            wides.clone().map(whole).chain(wides.map(|wide| vec![Rung::new(wide, wide)])).collect()
        }
    };
    let mut remarks = Vec::new();
    for rungs in ladders {
        match verdict(&gpu, rungs[0]) {
            Ok(()) => return Ok(Ready { gpu, rungs, remarks }),
            Err(cause) => remarks.push(format!("{} cannot be used: {cause}", rungs[0].name())),
        }
    }
    Err(format!("on {}, {}", gpu.info.name, remarks.join("; ")))
}

/// Start-up on a thread of its own, which ends before this does.
pub(super) struct Starting(Option<JoinHandle<Result<Ready, String>>>);

impl Starting {
    pub(super) fn new(wanted: Option<String>, precision: Precision) -> Self {
        let start = move || ready(Adapter::choose(wanted.as_deref())?.open()?, precision);
        Self(std::thread::Builder::new().name("dikin-gpu".to_owned()).spawn(start).ok())
    }

    pub(super) fn is_finished(&self) -> bool {
        self.0.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub(super) fn join(mut self) -> Result<Ready, String> {
        let joined = self.0.take().and_then(|thread| thread.join().ok());
        joined.unwrap_or_else(|| Err("the thread that starts the GPU failed".to_owned()))
    }
}

impl Drop for Starting {
    /// A driver that is still compiling when the process exits may crash it.
    fn drop(&mut self) {
        self.0.take().map(JoinHandle::join);
    }
}
