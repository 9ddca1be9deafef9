//! A stream of commands to a device: it records dispatches, submits them and reads results back.
//!
//! Three rules keep a solve safe from a slow or failing device:
//! - The work that is submitted and not yet seen to end takes at most [`SUBMIT_SECONDS`] by the device's rates.
//! - Every submit ends with a marker, which the next read-back checks.
//! - Every wait has a deadline.

mod buffers;
mod launch;
mod reading;
mod timing;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use wgpu::Buffer;

use super::arithmetic::Arithmetic;
use super::failure::Failure;
use super::session::Session;
use super::shader::{Kernel, Shader};
use super::work::{Cost, WorkList};
use crate::runtime::Context;
pub(crate) use launch::{DeviceList, Launch, Work};
pub(crate) use reading::Span;
use timing::Timestamps;

/// The most estimated work in flight. macOS has aborted command buffers after a few hundred milliseconds, and Windows
/// resets a device after 2 s. Submitted work cannot be cancelled, so this also bounds how late a stop is noticed.
const SUBMIT_SECONDS: f64 = 0.05;
/// The host submits after this many dispatches, so that the device works while more are recorded. The first number
/// applies when the device is idle, and the second when it is busy.
const DISPATCHES_IN_A_SUBMIT: [u32; 2] = [32, 128];
/// How often a wait checks the time limit and the interrupt flag. Submitted work cannot be cancelled, so only a device
/// that hangs is left any sooner for it.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// After a solve is cancelled, the work in flight is waited for at most this long in total.
const GRACE: Duration = Duration::from_secs(2);
/// A read-back starts with the marker count, padded so that 64-bit numbers stay aligned.
const MARKER_BYTES: u64 = 8;

/// The commands since the last submit.
#[derive(Default)]
struct Recording {
    /// Declared before the encoder, since it must end first.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: Option<wgpu::CommandEncoder>,
    /// The shader that the open pass dispatched last.
    shader: Option<Shader>,
    seconds: f64,
    dispatches: u32,
    markers: u32,
    written_bytes: u64,
    /// The key of commands that were recorded before they were known to be needed, until `resume` confirms them.
    ahead: Option<u64>,
}

/// A queue of commands. They run in the order given, except that a write precedes all commands not yet submitted.
pub(crate) struct Stream<'a> {
    pub session: Session,
    context: &'a Context,
    is_stoppable: bool,
    /// Every buffer, so that all are freed together and count against the memory limit.
    buffers: Vec<Buffer>,
    read_back: Option<Buffer>,
    /// The dispatch that adds one to a word on the device, and the buffer of that word.
    marker: Option<(Launch, Buffer)>,
    markers_submitted: u32,
    recording: Recording,
    /// The estimated seconds of the submits that have not been seen to end, if there are any.
    in_flight: Option<f64>,
    /// How long the host has waited for the submits in flight.
    waited: Duration,
    timestamps: Option<Timestamps>,
}

impl<'a> Stream<'a> {
    pub(crate) fn new(session: &Session, context: &'a Context) -> Result<Self, Failure> {
        let mut stream = Self {
            session: session.clone(),
            context,
            is_stoppable: true,
            buffers: Vec::new(),
            read_back: None,
            marker: None,
            markers_submitted: 0,
            recording: Recording::default(),
            in_flight: None,
            waited: Duration::ZERO,
            timestamps: None,
        };
        let count = stream.buffer(MARKER_BYTES)?;
        let mut list = WorkList::default();
        list.push_task([0; 4], Cost::default());
        let work = Work { shader: Kernel::Mark.in_arithmetic(Arithmetic::F32), list, buffers: vec![count.clone()] };
        stream.marker = stream.prepare([work])?.pop().map(|launch| (launch, count));
        if session.kernel_times.is_some() && session.gpu.has_timestamps() {
            stream.timestamps = Some(Timestamps::new(&mut stream)?);
        }
        Ok(stream)
    }

    /// Records launches, and submits whenever enough work has gathered.
    pub(crate) fn run(&mut self, launches: &[Launch]) -> Result<(), Failure> {
        self.drop_unconfirmed();
        for launch in launches {
            let Recording { seconds, dispatches, .. } = self.recording;
            let most = DISPATCHES_IN_A_SUBMIT[usize::from(self.in_flight.is_some())];
            if dispatches >= most || dispatches > 0 && seconds + launch.seconds > SUBMIT_SECONDS {
                self.submit()?;
            }
            self.separate_kernels(launch.shader.kernel)?;
            self.record(launch);
        }
        Ok(())
    }

    /// Records launches that will probably be needed next, if they fit one submit. They are dropped unless `resume`
    /// confirms their `key` before any other command. Nothing else may have been recorded since the last submit.
    pub(crate) fn record_ahead<'l>(&mut self, key: u64, launches: impl Iterator<Item = &'l Launch> + Clone) {
        if self.timestamps.is_none() && launches.clone().map(|launch| launch.seconds).sum::<f64>() <= SUBMIT_SECONDS {
            launches.for_each(|launch| self.record(launch));
            self.recording.ahead = Some(key);
        }
    }

    /// Whether the launches of `key` have been recorded ahead. If so, the next submit runs them.
    pub(crate) fn resume(&mut self, key: u64) -> bool {
        self.recording.ahead.take_if(|ahead| *ahead == key).is_some()
    }

    fn drop_unconfirmed(&mut self) {
        if self.recording.ahead.is_some() {
            self.recording = Recording { written_bytes: self.recording.written_bytes, ..Recording::default() };
        }
    }

    fn record(&mut self, launch: &Launch) {
        self.dispatch(launch);
        self.recording.seconds += launch.seconds;
        self.recording.dispatches += 1;
    }

    fn dispatch(&mut self, launch: &Launch) {
        let Recording { pass, encoder, shader, .. } = &mut self.recording;
        let pass = pass.get_or_insert_with(|| {
            let timestamp_writes = self.timestamps.as_mut().and_then(|it| it.around(launch.shader.kernel));
            let encoder =
                encoder.get_or_insert_with(|| self.session.gpu.device.create_command_encoder(&Default::default()));
            *shader = None;
            self.session.tally.passes.fetch_add(1, Relaxed);
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes }).forget_lifetime()
        });
        if shader.replace(launch.shader) != Some(launch.shader) {
            pass.set_pipeline(&launch.pipeline);
            #[cfg(test)]
            if let Some(wrong) = self.session.sabotage.as_ref().and_then(|it| it.on_dispatch(launch.shader)) {
                pass.set_pipeline(&wrong);
            }
        }
        pass.set_bind_group(0, &launch.bindings, &[]);
        pass.dispatch_workgroups(launch.groups, 1, 1);
    }

    /// Ends the open pass with a marker. On Metal each pass is a command buffer, which the system may abort while wgpu
    /// reports it as finished. Dispatches run in order there, so the marker runs only if all before it have run.
    fn mark(&mut self) {
        if let Some((launch, count)) = self.marker.take() {
            self.dispatch(&launch);
            self.recording.markers += 1;
            self.marker = Some((launch, count));
        }
        self.recording.pass = None;
    }

    /// The encoder, for a command that cannot be inside a pass.
    fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        if self.recording.pass.is_some() {
            self.mark();
        }
        let device = &self.session.gpu.device;
        self.recording.encoder.get_or_insert_with(|| device.create_command_encoder(&Default::default()))
    }

    fn copy(&mut self, source: &Buffer, from: u64, target: &Buffer, to: u64, bytes: u64) {
        self.recording.seconds += 2.0 * bytes as f64 / self.session.rates.bandwidth;
        self.encoder().copy_buffer_to_buffer(source, from, target, to, bytes);
    }

    /// Starts the recorded work, after waiting for earlier work if the two together would take too long.
    pub(crate) fn submit(&mut self) -> Result<(), Failure> {
        self.drop_unconfirmed();
        if self.recording.pass.is_some() || self.recording.markers == 0 {
            self.mark();
        }
        if self.is_stoppable {
            self.context.cancel.check()?;
        }
        if self.in_flight.is_some_and(|earlier| earlier + self.recording.seconds > SUBMIT_SECONDS) {
            self.finish()?;
        }
        let Recording { encoder, seconds, dispatches, markers, .. } = std::mem::take(&mut self.recording);
        self.session.tally.dispatches.fetch_add(dispatches.into(), Relaxed);
        self.markers_submitted = self.markers_submitted.wrapping_add(markers);
        let commands = encoder.map(wgpu::CommandEncoder::finish);
        #[cfg(test)]
        let commands = match &self.session.sabotage {
            Some(sabotage) => sabotage.on_submit(commands)?,
            None => commands,
        };
        self.session.tally.submits.fetch_add(1, Relaxed);
        self.in_flight = Some(self.in_flight.unwrap_or(0.0) + seconds);
        // Some drivers block here until the earlier work has ended.
        let began = Instant::now();
        self.session.gpu.queue.submit(commands);
        self.count_wait(began);
        Ok(())
    }

    fn count_wait(&self, since: Instant) {
        self.session.tally.waited_nanoseconds.fetch_add(since.elapsed().as_nanos() as u64, Relaxed);
    }

    /// Waits for all that has been submitted.
    fn finish(&mut self) -> Result<(), Failure> {
        let is_done = Arc::new(AtomicBool::new(false));
        let report = is_done.clone();
        self.session.gpu.queue.on_submitted_work_done(move || report.store(true, Relaxed));
        self.wait(|| is_done.load(Relaxed))
    }

    /// Waits until a callback that follows the last submit has made `is_done` true.
    fn wait(&mut self, is_done: impl Fn() -> bool) -> Result<(), Failure> {
        self.session.tally.syncs.fetch_add(1, Relaxed);
        #[cfg(test)]
        let is_done = || is_done() && !self.session.sabotage.as_ref().is_some_and(|it| it.hangs());
        let start = Instant::now();
        loop {
            let began = Instant::now();
            let is_idle = self.session.gpu.poll(POLL_INTERVAL)?;
            if is_done() {
                break;
            } else if is_idle {
                // Another thread's poll has taken the callback, and is about to run it.
                std::thread::yield_now();
            }
            // A poll that took far longer than asked was suspended with the process, which is no fault of the device.
            self.waited += began.elapsed().min(2 * POLL_INTERVAL);
            if self.waited >= self.session.deadline {
                return Err(self.session.gpu.lose(format!("it did not answer in {:.0?}", self.session.deadline)));
            }
            if self.is_stoppable || self.waited >= GRACE {
                self.context.cancel.check()?;
            }
        }
        self.count_wait(start);
        self.in_flight = None;
        self.waited = Duration::ZERO;
        Ok(())
    }

    /// Runs `work` even if the solve is cancelled; its waits then last at most [`GRACE`]. Commands that are recorded
    /// but not submitted are dropped first, unless they have timestamps, which must be written before they are read.
    pub(crate) fn without_stop<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        if self.timestamps.is_none() {
            self.recording = Recording::default();
        }
        self.is_stoppable = false;
        let result = work(self);
        self.is_stoppable = true;
        result
    }
}

impl Drop for Stream<'_> {
    /// Waits for the device, since a driver that is still computing when the process exits may crash it. Then frees
    /// the buffers at once, since the CPU or the next precision may need their memory.
    fn drop(&mut self) {
        let gpu = self.session.gpu.clone();
        let finish = |stream: &mut Self| {
            stream.collect_timestamps()?;
            if stream.in_flight.is_some() { stream.finish() } else { Ok(()) }
        };
        if gpu.check_alive().is_ok() && gpu.guard(|| self.without_stop(finish)).is_ok() {
            self.recording = Recording::default();
            // A write that was never submitted would keep its buffer alive.
            gpu.queue.submit(None);
            self.buffers.iter().for_each(Buffer::destroy);
            gpu.poll(Duration::ZERO).ok();
        }
    }
}
