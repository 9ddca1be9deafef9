//! Short trials that measure an adapter's [`Rates`].

use std::time::Instant;

use crate::backend::Precision;
use crate::backend::gpu::{Arithmetic, Cost, Failure, Kernel, Rates, Session, Span, Stream, Work, WorkList};
use crate::linalg::kkt::gpu::factor::dense_update;
use crate::runtime::Context;

/// The fastest of this many runs counts. The first ones also bring the device's clock up from idle.
const RUNS: usize = 4;
const DISPATCHES: usize = 1000;
const LOADS: u32 = 2000;
/// The chain of dependent loads ranges over this many words, which is more than an L1 cache holds.
const CHAIN_WORDS: u32 = 1 << 20;
const TRANSFER_BYTES: u64 = 8 << 20;
/// The size of each of the bandwidth trial's two buffers, which together exceed a GPU's cache.
const CLEARED_BYTES: u64 = 128 << 20;
/// The tiles on a side of the dense product, which grows until it takes [`LONG_ENOUGH`] seconds.
const TILE_COUNTS: [usize; 5] = [8, 16, 32, 64, 120];
const LONG_ENOUGH: f64 = 0.005;

/// A bound on what the trials allocate.
pub(crate) const TRIAL_BYTES: u64 = 3 * CLEARED_BYTES;

/// What a trial measures of an adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    /// The seconds per dispatch in a chain of dependent dispatches, including the time to record it.
    Dispatch,
    /// The seconds per load in a chain of dependent loads: the memory latency.
    Load,
    /// The seconds of a submit and the read-back of one word.
    Sync,
    /// The bytes a second to and from the host.
    Transfer,
    /// The bytes a second that a kernel writes to the device's memory.
    Bandwidth,
    /// The flops a second of the factor's tile kernel on dense data.
    Tiles(Precision),
}

impl Constant {
    pub(crate) fn measure(self, session: &Session, context: &Context) -> Result<f64, Failure> {
        // These rates estimate all work as free, so that the stream never waits in the middle of a timed trial.
        let rates = Rates { dispatch: 0.0, load: 0.0, tiles: [f64::MAX; 3], bandwidth: f64::MAX, ..session.rates };
        // The trials precede the self-test, so they assume that df64 fuses wherever it may, as it does on most hardware.
        let tries_fusing = session.gpu.may_fuse();
        session.gpu.guard(|| {
            let stream = &mut Stream::new(&Session { rates, tries_fusing, ..session.clone() }, context)?;
            match self {
                Self::Dispatch => dispatch(stream),
                Self::Load => load(stream),
                Self::Sync => fastest(|| stream.time_by_host(|_| Ok(()))),
                Self::Transfer => transfer(stream),
                Self::Bandwidth => bandwidth(stream),
                Self::Tiles(precision) => match Arithmetic::named(precision).filter(|&it| session.gpu.offers(it)) {
                    Some(arithmetic) => tiles(stream, arithmetic),
                    None => Err(Failure::Inexact("the adapter does not offer it".to_owned())),
                },
            }
        })
    }
}

/// Runs every trial. An arithmetic that the adapter lacks, or cannot compile, keeps its assumed rate.
pub(crate) fn measure_rates(session: &Session, context: &Context) -> Result<Rates, Failure> {
    let run = |constant: Constant| constant.measure(session, context);
    let mut tiles = session.rates.tiles;
    for arithmetic in Arithmetic::ALL.into_iter().filter(|&arithmetic| session.gpu.offers(arithmetic)) {
        match run(Constant::Tiles(arithmetic.precision())) {
            Err(Failure::Refused(_)) => {}
            rate => tiles[arithmetic as usize] = rate?,
        }
    }
    Ok(Rates {
        dispatch: run(Constant::Dispatch)?,
        load: run(Constant::Load)?,
        sync: run(Constant::Sync)?,
        transfer: run(Constant::Transfer)?,
        bandwidth: run(Constant::Bandwidth)?,
        tiles,
    })
}

fn fastest(mut run: impl FnMut() -> Result<f64, Failure>) -> Result<f64, Failure> {
    (0..RUNS).try_fold(f64::INFINITY, |least, _| Ok(least.min(run()?)))
}

/// One workgroup that follows `loads` links of a chain in `links`.
fn chase(links: &wgpu::Buffer, loads: u32) -> Work {
    let mut list = WorkList::default();
    list.push_task([loads, 0, 0, 0], Cost::default());
    Work { shader: Kernel::Chase.in_arithmetic(Arithmetic::F32), list, buffers: vec![links.clone()] }
}

fn dispatch(stream: &mut Stream) -> Result<f64, Failure> {
    let links = stream.buffer(4)?;
    let idle = stream.prepare([chase(&links, 0)])?;
    let seconds = fastest(|| stream.time_by_host(|stream| (0..DISPATCHES).try_for_each(|_| stream.run(&idle))))?;
    Ok(seconds / DISPATCHES as f64)
}

fn load(stream: &mut Stream) -> Result<f64, Failure> {
    // An odd stride visits every word before it repeats one.
    let links: Vec<u32> = (0..CHAIN_WORDS).map(|word| 1 + (word + 40_503) % CHAIN_WORDS).collect();
    let links = stream.buffer_of(&[&[1][..], &links].concat())?;
    let chain = stream.prepare([chase(&links, LOADS)])?;
    Ok(fastest(|| stream.time(|stream| stream.run(&chain)))? / f64::from(LOADS))
}

fn transfer(stream: &mut Stream) -> Result<f64, Failure> {
    let buffer = stream.buffer(TRANSFER_BYTES)?;
    let mut words = vec![1u32; TRANSFER_BYTES as usize / 4];
    let seconds = fastest(|| {
        let began = Instant::now();
        stream.write(&buffer, 0, &words)?;
        stream.read(&[Span::first(&buffer, TRANSFER_BYTES as usize)], |read| words.copy_from_slice(read))?;
        Ok(began.elapsed().as_secs_f64())
    })?;
    Ok(2.0 * TRANSFER_BYTES as f64 / seconds)
}

/// A copy between buffers would not do: on an H100 it has a third of a kernel's rate.
fn bandwidth(stream: &mut Stream) -> Result<f64, Failure> {
    let bytes = CLEARED_BYTES.min(stream.session.gpu.largest_buffer);
    let buffers = [stream.buffer(bytes)?, stream.buffer(bytes)?];
    let numbers = (bytes / Arithmetic::Df64.bytes(1)) as usize;
    let shader = Kernel::Clear.in_arithmetic(Arithmetic::Df64);
    let clear = |buffer| Work { shader, list: WorkList::clearing(0..numbers), buffers: vec![buffer] };
    let launches = stream.prepare(buffers.map(clear))?;
    Ok(2.0 * bytes as f64 / fastest(|| stream.time(|stream| stream.run(&launches)))?)
}

fn tiles(stream: &mut Stream, arithmetic: Arithmetic) -> Result<f64, Failure> {
    let mut rate = 0.0;
    for count in TILE_COUNTS {
        let (launches, flops) = dense_update(stream, arithmetic, count)?;
        let seconds = fastest(|| stream.time(|stream| stream.run(&launches)))?;
        rate = flops / seconds;
        if seconds >= LONG_ENOUGH {
            break;
        }
    }
    Ok(rate)
}
