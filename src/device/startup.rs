//! Opens an adapter, and finds the rungs of the ladder that it may use.

use std::sync::Arc;
use std::thread::JoinHandle;

use super::self_test::verdict;
use crate::choices::Precision;
use crate::control::monitor::Monitor;
use crate::gpu::{Adapter, Arithmetic, CacheFile, Failure, Gpu, Job, Rung, Session, tile_rate};
use crate::options::Options;

/// An open device whose first rung has passed its self-test.
pub(super) struct Ready {
    pub gpu: Arc<Gpu>,
    pub rungs: Vec<Rung>,
    /// What was passed over, and why.
    pub remarks: Vec<String>,
}

/// df64 must be this many times as fast as native f64 to be preferred, since it is less exact.
const DF64_LEAD: f64 = 1.25;

/// The arithmetics that can hold the vectors, the faster first.
fn wide_arithmetics(gpu: &Arc<Gpu>) -> Vec<Arithmetic> {
    use Arithmetic::{Df64, F64};
    if !gpu.offers(F64) {
        return vec![Df64];
    }
    // Consumer cards run f64 at 1/16 to 1/64 of f32, about what df64 costs, so only a trial can tell. Its outcome is
    // kept, so that answers go on repeating bit for bit. A CPU's f64 is always the faster.
    let prefers_df64 = !gpu.is_software() && {
        let file = CacheFile::new(&gpu.info, "prefers-df64");
        file.read()
            .map_or_else(|| is_df64_faster(gpu).inspect(|&faster| file.write(&[faster as u8])), |kept| Ok(kept == [1]))
            == Ok(true)
    };
    if prefers_df64 { vec![Df64, F64] } else { vec![F64, Df64] }
}

fn is_df64_faster(gpu: &Arc<Gpu>) -> Result<bool, Failure> {
    let session = Session::new(gpu.clone());
    let rate = |arithmetic| tile_rate(&session, arithmetic, &Monitor::unlimited());
    Ok(rate(Arithmetic::Df64)? > DF64_LEAD * rate(Arithmetic::F64)?)
}

/// Compiles only what the first rung needs, unless that fails.
pub(super) fn ready(gpu: Arc<Gpu>, job: Job, precision: Precision) -> Result<Ready, String> {
    let wides = || wide_arithmetics(&gpu).into_iter();
    let single =
        |wide| if job == Job::Step { Rung::uniform(Arithmetic::F32) } else { Rung::new(Arithmetic::F32, wide) };
    let mut ladders: Vec<Vec<Rung>> = match Arithmetic::named(precision) {
        Some(Arithmetic::F32) => wides().map(|wide| vec![single(wide)]).collect(),
        Some(wide) => vec![vec![Rung::uniform(wide)]],
        None => {
            let whole = |wide| vec![single(wide), Rung::uniform(wide)];
            wides().map(whole).chain(wides().map(|wide| vec![Rung::uniform(wide)])).collect()
        }
    };
    ladders.dedup_by_key(|rungs| rungs[0]);
    let mut remarks = Vec::new();
    for rungs in ladders {
        match verdict(&gpu, job, rungs[0]) {
            Ok(()) => return Ok(Ready { gpu, rungs, remarks }),
            Err(cause) => remarks.push(format!("{} cannot be used: {cause}", rungs[0].name())),
        }
    }
    Err(format!("on {}, {}", gpu.info.name, remarks.join("; ")))
}

/// Start-up on a thread of its own, which ends before this does.
pub(super) struct Starting(Option<JoinHandle<Result<Ready, String>>>);

impl Starting {
    pub(super) fn new(options: &Options, job: Job) -> Self {
        let (wanted, precision) = (options.adapter.clone(), options.precision);
        let start = move || ready(Adapter::choose(wanted.as_deref())?.open()?, job, precision);
        Self(std::thread::Builder::new().name("dikin-gpu".to_owned()).spawn(start).ok())
    }

    pub(super) fn is_finished(&self) -> bool {
        self.0.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub(super) fn join(&mut self) -> Result<Ready, String> {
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
