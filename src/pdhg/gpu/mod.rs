//! The PDHG back end on the GPU: the host side of `step.wgsl` and `measure.wgsl`. A batch takes one read-back,
//! and the next is recorded while the device works.
//!
//! `GpuPdhg` does not check the device's results; `checked` does that.

pub(crate) mod checked;
mod resident;
mod self_test;

use super::backend::{Lines, Reading, Readings, Scaled, Snapshot, StepBatch, Sums};
use crate::backend::gpu::layouts::measure::{Purpose, SUMS, Sum};
use crate::backend::gpu::layouts::pdhg::{Clock, MEASURED, Vector};
use crate::backend::gpu::{Arithmetic, Failure, Launch, Session, Span, Stream};
use crate::lp::Point;
use crate::offload::Job;
use crate::runtime::Context;
pub(crate) use resident::Block;
use resident::Resident;

/// A precision level is exhausted once the error of a step exceeds this fraction of the step's length.
pub(crate) const SPENT: f64 = 0.1;

pub(crate) const JOB: Job = Job { name: "Stepping", has_factor: false, self_test: self_test::errors };

pub(crate) struct GpuPdhg<'a> {
    stream: Stream<'a>,
    resident: Resident,
    launches: Launches,
    /// The number of steps since the last restart.
    steps: u32,
}

struct Launches {
    restart: Vec<Launch>,
    step: Vec<Launch>,
    /// A step that also stores Tz and Tz − z.
    measured_step: Vec<Launch>,
    opening_reading: Vec<Launch>,
    last_reading: Vec<Launch>,
}

impl Launches {
    /// The launches of a batch of `count` steps. They depend on nothing else, so that they can be recorded before the
    /// method has decided on a restart and on the step sizes.
    fn batch(&self, count: u64) -> impl Iterator<Item = &Launch> + Clone {
        let later = (2..=count).flat_map(move |number| if number < count { &self.step } else { &self.measured_step });
        self.restart
            .iter()
            .chain(&self.measured_step)
            .chain(&self.opening_reading)
            .chain(later)
            .chain(&self.last_reading)
    }
}

impl<'a> GpuPdhg<'a> {
    /// Uploads the problem and the starting point.
    pub(crate) fn new(
        session: &Session,
        scaled: &Scaled,
        start: &Point,
        arithmetic: Arithmetic,
        context: &'a Context,
    ) -> Result<Self, Failure> {
        session.gpu.guard(|| {
            let mut stream = Stream::new(session, context)?;
            let resident = Resident::new(&mut stream, scaled, start, arithmetic)?;
            let ncols = scaled.columns.len() as u32;
            let mut blocks = Block::all(&mut stream, &scaled.columns.matrix, arithmetic, Lines::Columns, ncols)?;
            blocks.extend(Block::all(&mut stream, &scaled.rows.matrix, arithmetic, Lines::Rows, ncols)?);
            let steps =
                |mode: u32| blocks.iter().map(move |block| (block, mode)).flat_map(|it| resident.step(it.0, it.1));
            let launches = Launches {
                restart: stream.prepare([resident.between_steps(Purpose::Restart)])?,
                step: stream.prepare(steps(0))?,
                measured_step: stream.prepare(steps(MEASURED))?,
                opening_reading: stream.prepare(resident.reading(&blocks, Purpose::OpeningReading))?,
                last_reading: stream.prepare(resident.reading(&blocks, Purpose::LastReading))?,
            };
            Ok(Self { stream, resident, launches, steps: 0 })
        })
    }

    /// The bytes that a step reads and writes, each array counted once a pass.
    pub(crate) fn bytes_of_a_step(scaled: &Scaled, arithmetic: Arithmetic) -> f64 {
        let nonzeros = scaled.nonzeros;
        let lines = scaled.columns.len() + scaled.rows.len();
        (arithmetic.bytes(2 * nonzeros + 8 * lines) + (8 * nonzeros + 16 * lines) as u64) as f64
    }

    #[cfg(test)]
    pub(crate) fn longest_chain(&self) -> u64 {
        self.launches.batch(3).map(|launch| launch.cost.chain).max().unwrap_or(0)
    }

    /// The mean seconds of `count` more steps, without computing any readings. Only a restart may follow.
    pub(crate) fn time_a_step(&mut self, count: u64) -> Result<f64, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            Ok(self.stream.time(|stream| (0..count).try_for_each(|_| stream.run(&self.launches.step)))? / count as f64)
        })
    }

    /// Runs a batch as `PdhgBackend::advance` does, and also returns the snapshot if the batch is inspected.
    pub(crate) fn advance(&mut self, batch: StepBatch) -> Result<(Readings, Option<Snapshot>), Failure> {
        self.stream.session.gpu.clone().guard(|| {
            let opens = batch.restarts || self.steps == 0;
            self.record(batch, opens)?;
            let resident = &self.resident;
            let arithmetic = self.resident.arithmetic;
            let span = |vector, count| Span::numbers(&resident.vectors, arithmetic, resident.place(vector), count);
            let clock = Span::first(&resident.clock, size_of::<Clock>());
            let snapshot = span(Vector::Image, 2 * resident.lines);
            let spans = [clock, span(Vector::Parts, resident.part_numbers()), snapshot];
            let (clock, numbers) = self.stream.read_beside(
                if batch.is_inspected { &spans } else { &spans[..2] },
                |stream| stream.record_ahead(batch.count, self.launches.batch(batch.count)),
                |words| {
                    let (clock, numbers) = words.split_at(size_of::<Clock>() / 4);
                    (bytemuck::cast_slice::<_, Clock>(clock)[0], arithmetic.decode(numbers))
                },
            )?;
            if clock.steps[0] != self.steps {
                return Err(Failure::Aborted);
            }
            let (parts, vectors) = numbers.split_at(resident.part_numbers());
            let side = |index: usize| sum_parts(&parts[index * resident.groups * SUMS..][..resident.groups * SUMS]);
            let reading = |slot: usize| Reading { columns: side(2 * slot), rows: side(2 * slot + 1) };
            let readings = Readings { opening: opens.then(|| reading(0)), last: reading(1) };
            Ok((readings, batch.is_inspected.then(|| resident.snapshot(vectors))))
        })
    }

    /// The vectors of the last measured step. It waits for them even if the solve must stop.
    pub(crate) fn snapshot(&mut self) -> Result<Snapshot, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            let resident = &self.resident;
            let fetch =
                |stream: &mut Stream| stream.fetch(&resident.vectors, resident.arithmetic, 0..2 * resident.lines);
            Ok(resident.snapshot(&self.stream.without_stop(fetch)?))
        })
    }

    fn record(&mut self, batch: StepBatch, opens: bool) -> Result<(), Failure> {
        let first = if opens { 0 } else { self.steps };
        let clock = Clock {
            continues: (!opens).into(),
            steps: [first; 2],
            primal_step: batch.primal_step as f32,
            dual_step: batch.dual_step as f32,
        };
        self.stream.write(&self.resident.clock, 0, bytemuck::cast_slice(&[clock]))?;
        self.steps = first.wrapping_add(batch.count as u32);
        if self.stream.resume(batch.count) {
            return Ok(());
        }
        self.launches.batch(batch.count).try_for_each(|launch| self.stream.run(std::slice::from_ref(launch)))
    }
}

fn sum_parts(parts: &[f64]) -> Sums {
    let total = |sum: Sum| parts.chunks(SUMS).fold(0.0, |total, part| total + part[sum as usize]);
    Sums {
        move_squares: total(Sum::MoveSquares),
        travel_squares: total(Sum::TravelSquares),
        coupling: total(Sum::Coupling),
        residual_squares: total(Sum::ResidualSquares),
        gap: total(Sum::Gap),
        primal_objective: total(Sum::PrimalObjective),
        dual_objective: total(Sum::DualObjective),
    }
}
