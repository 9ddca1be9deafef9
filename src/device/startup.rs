//! Opens an adapter, learns its rates, and finds the rungs of the ladder that it may use.

use std::sync::{Arc, PoisonError};

use super::background::Background;
use super::self_test::verdict;
use crate::choices::{Device, Precision};
use crate::control::monitor::Monitor;
use crate::gpu::{Adapter, Arithmetic, CacheFile, Failure, Gpu, Job, Rates, Rung, Session, measure_rates};
use crate::options::Options;

/// An open device whose first rung has passed its self-test.
#[derive(Clone)]
pub(super) struct Ready {
    pub gpu: Arc<Gpu>,
    pub rungs: Vec<Rung>,
    /// What was passed over, and why.
    pub remarks: Vec<String>,
}

/// df64 must be this many times as fast as native f64 to be preferred, since it is less exact.
const DF64_LEAD: f64 = 1.25;
/// A factor in f32 takes three times the triangular solves of a wider one, and as a rule gives out before the optimum.
/// So it is tried first only where the tile kernel is at least this many times as fast in f32.
const F32_LEAD: f64 = 4.0;
/// The cache file of an adapter's rates. They choose its precision, so keeping them lets answers repeat bit for bit.
const RATES: &str = "rates";

/// Gives a hardware adapter its rates, from the cache or else by trials.
fn learn_rates(gpu: &Arc<Gpu>, monitor: &Monitor) -> Result<(), Failure> {
    if gpu.is_software() || gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner).is_some() {
        return Ok(());
    }
    match CacheFile::new(&gpu.info, RATES).read().and_then(|kept| serde_json::from_slice(&kept).ok()) {
        Some(rates) => *gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner) = Some(rates),
        None => keep_rates(gpu, measure_rates(&Session::new(gpu.clone()), monitor)?),
    }
    Ok(())
}

/// Replaces a hardware adapter's rates, in this process and in the cache.
pub(super) fn keep_rates(gpu: &Gpu, rates: Rates) {
    if let Some(text) = serde_json::to_vec(&rates).ok().filter(|_| !gpu.is_software()) {
        CacheFile::new(&gpu.info, RATES).write(&text);
        *gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner) = Some(rates);
    }
}

/// The ladders to try, the best first. `rates` are `None` unless they have been measured.
fn ladders(job: Job, precision: Precision, offers_f64: bool, rates: Option<Rates>) -> Vec<Vec<Rung>> {
    use Arithmetic::{Df64, F32, F64};
    let leads = |one, other, lead: f64| rates.map(|rates| rates.tile_rate(one) > lead * rates.tile_rate(other));
    let wides = match offers_f64 {
        false => vec![Df64],
        true if leads(Df64, F64, DF64_LEAD) == Some(true) => vec![Df64, F64],
        true => vec![F64, Df64],
    };
    let single = |wide| if job == Job::Step { Rung::uniform(F32) } else { Rung::new(F32, wide) };
    let mut ladders: Vec<Vec<Rung>> = match Arithmetic::named(precision) {
        Some(F32) => wides.iter().map(|&wide| vec![single(wide)]).collect(),
        Some(wide) => vec![vec![Rung::uniform(wide)]],
        None => {
            let starts_wide = job == Job::Projection && leads(F32, wides[0], F32_LEAD) == Some(false);
            let whole = wides.iter().map(|&wide| vec![single(wide), Rung::uniform(wide)]);
            let wide_alone = wides.iter().map(|&wide| vec![Rung::uniform(wide)]);
            wide_alone
                .clone()
                .take(starts_wide.into())
                .chain(whole)
                .chain(wide_alone.skip(starts_wide.into()))
                .collect()
        }
    };
    ladders.dedup_by_key(|rungs| rungs[0]);
    ladders
}

/// Compiles only what the first rung needs, unless that fails.
pub(super) fn ready(gpu: Arc<Gpu>, job: Job, precision: Precision, monitor: &Monitor) -> Result<Ready, String> {
    let mut remarks = Vec::new();
    if let Err(failure) = learn_rates(&gpu, monitor) {
        remarks.push(format!("the GPU's speed could not be measured, as {failure}"));
    }
    let rates = *gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner);
    for rungs in ladders(job, precision, gpu.offers(Arithmetic::F64), rates) {
        match verdict(&gpu, job, rungs[0], monitor) {
            Ok(()) => return Ok(Ready { gpu, rungs, remarks }),
            Err(cause) => remarks.push(format!("{} cannot be used: {cause}", rungs[0].name())),
        }
        // No other precision would fare better.
        if gpu.check_alive().is_err() || monitor.check().is_err() {
            break;
        }
    }
    Err(format!("on {}, {}", gpu.info.name, remarks.join("; ")))
}

/// Begins the whole start-up. Under [`Device::Auto`] it gives `None` if there is no hardware adapter.
pub(super) fn begin(options: &Options, job: Job) -> Background<Option<Ready>> {
    let (wanted, precision, is_optional) = (options.adapter.clone(), options.precision, options.device != Device::Gpu);
    Background::start(move |monitor| {
        let adapter = Adapter::choose(wanted.as_deref());
        if is_optional && adapter.as_ref().map_or(true, |adapter| adapter.is_software()) {
            return Ok(None);
        }
        ready(adapter?.open()?, job, precision, monitor).map(Some)
    })
}

#[test]
fn auto_precision_starts_wide_only_where_that_is_fast() {
    use Arithmetic::{Df64, F32, F64};
    let first = |job, offers_f64, tiles: Option<[f64; 3]>| {
        let rates = tiles.map(|tiles| Rates { tiles, ..Rates::SLOW_HARDWARE });
        ladders(job, Precision::Auto, offers_f64, rates)[0].iter().map(|it| (it.factor, it.vectors)).collect::<Vec<_>>()
    };
    let (data_centre, consumer) = (Some([20.0, 1.5, 10.0]), Some([4.0, 0.3, 0.2]));
    assert_eq!(first(Job::Projection, true, data_centre), [(F64, F64)]);
    assert_eq!(first(Job::Step, true, data_centre), [(F32, F32), (F64, F64)]);
    assert_eq!(first(Job::Projection, false, data_centre), [(F32, Df64), (Df64, Df64)]);
    assert_eq!(first(Job::Projection, true, consumer), [(F32, Df64), (Df64, Df64)]);
    assert_eq!(first(Job::Projection, true, None), [(F32, F64), (F64, F64)]);
}
