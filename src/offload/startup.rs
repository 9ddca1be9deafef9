//! Opens an adapter, finds its rates, and chooses the sequence of precision levels that it may use.

use std::sync::{Arc, PoisonError, TryLockError};
use std::time::Duration;

use super::background::Background;
use super::self_test::verdict;
use super::trials::{TRIAL_BYTES, measure_rates};
use super::{Job, Settings};
use crate::backend::gpu::{Adapter, Arithmetic, CacheFile, Failure, Gpu, PrecisionLevel, Rates, Session};
use crate::backend::{Device, Precision};
use crate::runtime::Context;

/// An open device whose first precision level has passed its self-test.
#[derive(Clone)]
pub(crate) struct Ready {
    pub gpu: Arc<Gpu>,
    pub levels: Vec<PrecisionLevel>,
    /// Notices for the log: what was skipped, and why.
    pub remarks: Vec<String>,
}

/// df64 must be this many times as fast as native f64 to be preferred, since it is less exact.
const DF64_LEAD: f64 = 1.25;
/// A factor in f32 needs three times as many triangular solves as a wider one, and usually becomes too inexact before
/// the optimum. So it is tried first only where the tile kernel is at least this many times as fast in f32.
const F32_LEAD: f64 = 4.0;
/// The cache file of an adapter's rates. They choose its precision, so keeping them lets answers repeat bit for bit.
const RATES: &str = "kernel-rates";

/// How often a start-up that waits for another checks whether it has been cancelled.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// What to do for an adapter whose rates are not in the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trials {
    /// Run the trials, and cache the rates.
    Keep,
    /// Run the trials, but do not cache the rates, since a solve that fills the cores distorts the host's timings.
    Discard,
    /// Run no trials, since the memory limit has no room for them.
    Skip,
}

/// Gives a device its rates, from `file` or else by trials.
pub(crate) fn learn_rates(gpu: &Arc<Gpu>, file: &CacheFile, trials: Trials, context: &Context) -> Result<(), Failure> {
    let known = || gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner);
    if known().is_some() {
        return Ok(());
    }
    let mut rates = file.read().and_then(|kept| serde_json::from_slice(&kept).ok());
    if rates.is_none() && trials != Trials::Skip {
        let measured = measure_rates(&Session::new(gpu.clone()), context)?;
        if trials == Trials::Keep {
            store(&measured, file);
        }
        rates = Some(measured);
    }
    *known() = rates;
    Ok(())
}

fn store(rates: &Rates, file: &CacheFile) {
    file.write(&serde_json::to_vec(rates).expect("rates are numbers"));
}

/// Replaces a hardware adapter's rates, in this process and in the cache.
pub(crate) fn keep_rates(gpu: &Gpu, rates: Rates) {
    if !gpu.is_software() {
        store(&rates, &CacheFile::new(&gpu.info, RATES));
        *gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner) = Some(rates);
    }
}

/// The sequences of precision levels to try, best first. `rates` is `None` unless they have been measured.
fn sequences(
    has_factor: bool,
    precision: Precision,
    offers_f64: bool,
    rates: Option<Rates>,
) -> Vec<Vec<PrecisionLevel>> {
    use Arithmetic::{Df64, F32, F64};
    let leads = |one, other, lead: f64| rates.map(|rates| rates.tile_rate(one) > lead * rates.tile_rate(other));
    let wides = match offers_f64 {
        false => vec![Df64],
        true if leads(Df64, F64, DF64_LEAD) == Some(true) => vec![Df64, F64],
        true => vec![F64, Df64],
    };
    let single = |wide| PrecisionLevel::new(F32, wide);
    let mut sequences: Vec<Vec<PrecisionLevel>> = match Arithmetic::named(precision) {
        Some(F32) => wides.iter().map(|&wide| vec![single(wide)]).collect(),
        Some(wide) => vec![vec![PrecisionLevel::uniform(wide)]],
        None => {
            let starts_wide = has_factor && leads(F32, wides[0], F32_LEAD) == Some(false);
            let whole = wides.iter().map(|&wide| vec![single(wide), PrecisionLevel::uniform(wide)]);
            let wide_alone = wides.iter().map(|&wide| vec![PrecisionLevel::uniform(wide)]);
            wide_alone
                .clone()
                .take(starts_wide.into())
                .chain(whole)
                .chain(wide_alone.skip(starts_wide.into()))
                .collect()
        }
    };
    sequences.dedup_by_key(|levels| levels[0]);
    sequences
}

/// Finds the first sequence of precisions whose first level passes the self-test. Later levels are not compiled yet.
pub(crate) fn ready(
    gpu: &Arc<Gpu>,
    job: Job,
    precision: Precision,
    trials: Trials,
    context: &Context,
) -> Result<Ready, String> {
    let _alone = loop {
        match gpu.starting.try_lock() {
            Err(TryLockError::WouldBlock) if context.cancel.check().is_ok() => std::thread::sleep(POLL_INTERVAL),
            Err(TryLockError::WouldBlock) => return Err("the start-up was stopped".to_owned()),
            held => break held,
        }
    };
    let mut remarks = Vec::new();
    if !gpu.is_software()
        && let Err(failure) = learn_rates(gpu, &CacheFile::new(&gpu.info, RATES), trials, context)
    {
        remarks.push(format!("the GPU's speed could not be measured, as {failure}"));
    }
    let rates = *gpu.measured_rates.lock().unwrap_or_else(PoisonError::into_inner);
    for levels in sequences(job.has_factor, precision, gpu.offers(Arithmetic::F64), rates) {
        match verdict(gpu, job, levels[0], context) {
            Ok(()) => return Ok(Ready { gpu: gpu.clone(), levels, remarks }),
            Err(cause) => remarks.push(format!("{} cannot be used: {cause}", levels[0].name())),
        }
        // No other precision would fare better.
        if gpu.check_alive().is_err() || context.cancel.check().is_err() {
            break;
        }
    }
    Err(format!("on {}, {}", gpu.info.name, remarks.join("; ")))
}

/// Begins the whole start-up. Under [`Device::Auto`] it gives `None` if there is no hardware adapter.
/// `is_beside_a_solve` says that the cores will be busy meanwhile.
pub(crate) fn begin(settings: &Settings, job: Job, is_beside_a_solve: bool) -> Background<Option<Ready>> {
    let wanted = settings.adapter.clone();
    let precision = settings.precision;
    let is_optional = settings.device != Device::Gpu;
    let turn = settings.turn;
    let trials = match settings.memory_limit {
        Some(limit) if limit < TRIAL_BYTES => Trials::Skip,
        _ if is_beside_a_solve => Trials::Discard,
        _ => Trials::Keep,
    };
    Background::start(move |context| {
        let adapter = Adapter::choose_in_turn(wanted.as_deref(), turn);
        if is_optional && adapter.as_ref().map_or(true, |adapter| adapter.is_software()) {
            return Ok(None);
        }
        ready(&adapter?.open()?, job, precision, trials, context).map(Some)
    })
}

#[test]
fn auto_precision_starts_wide_only_where_that_is_fast() {
    use Arithmetic::{Df64, F32, F64};
    let first = |has_factor, offers_f64, tiles: Option<[f64; 3]>| {
        let rates = tiles.map(|tiles| Rates { tiles, ..Rates::SLOW_HARDWARE });
        sequences(has_factor, Precision::Auto, offers_f64, rates)[0]
            .iter()
            .map(|it| (it.factor, it.vectors))
            .collect::<Vec<_>>()
    };
    let (data_centre, consumer) = (Some([20.0, 1.5, 10.0]), Some([4.0, 0.3, 0.2]));
    assert_eq!(first(true, true, data_centre), [(F64, F64)]);
    assert_eq!(first(false, true, data_centre), [(F32, F64), (F64, F64)]);
    assert_eq!(first(true, false, data_centre), [(F32, Df64), (Df64, Df64)]);
    assert_eq!(first(true, true, consumer), [(F32, Df64), (Df64, Df64)]);
    assert_eq!(first(true, true, None), [(F32, F64), (F64, F64)]);
}
