//! The PDHG back end on the GPU: the host side of `shaders/pdhg/`. A batch and a restart each read back a few sums, and
//! the next batch is recorded while the device works.
//!
//! `GpuPdhg` does not check the device's results; `checked` does that.

mod audit;
pub(crate) mod checked;
mod resident;
mod self_test;

use bytemuck::Pod;

use super::backend::line::{LEAST_PACE, SLEEPER_SHARE, STEP_SHARE};
use super::backend::{Both, Fit, Kept, Readings, Restart, Scaled, Start, StepBatch, StepSums, Survey};
use crate::backend::gpu::layouts::pdhg::{Anchored, Clock, InSteps};
use crate::backend::gpu::layouts::restart::SUMS;
use crate::backend::gpu::{Failure, Launch, PrecisionLevel, Session, Span, Stream};
use crate::lp::Point;
use crate::offload::Job;
use crate::runtime::Context;
use resident::{Launches, Resident, Slot};

pub(crate) const JOB: Job = Job { name: "Stepping", has_factor: false, self_test: self_test::errors };

pub(crate) struct GpuPdhg<'a> {
    scaled: &'a Scaled<'a>,
    stream: Stream<'a>,
    resident: Resident,
    launches: Launches,
    /// The steps since the last restart, and their primal weight.
    steps: u32,
    weight: f64,
    /// The steps of the last epoch's first batch, which the next is expected to have too.
    opening_count: u64,
    /// The device's sums at the anchor, and at the last step.
    surveys: Both<Survey>,
    last: Both<StepSums>,
}

/// What a batch's launches depend on. They can so be recorded before the method has decided on the batch.
#[derive(Clone, Copy)]
struct Course {
    count: u64,
    opens: bool,
}

impl Course {
    fn key(self) -> u64 {
        2 * self.count + u64::from(self.opens)
    }

    fn launches(self, launches: &Launches) -> impl Iterator<Item = &Launch> + Clone {
        let Launches { opening, step, measured_step, reading, .. } = launches;
        let numbers = 1 + u64::from(self.opens)..=self.count;
        let steps = numbers.flat_map(move |number| if number < self.count { step } else { measured_step });
        opening.iter().filter(move |_| self.opens).chain(steps).chain(reading)
    }
}

impl<'a> GpuPdhg<'a> {
    /// Uploads the problem and the start. The steps take the level's first arithmetic, and the anchor its second.
    pub(crate) fn new(
        session: &Session,
        scaled: &'a Scaled<'a>,
        start: &Start,
        level: PrecisionLevel,
        context: &'a Context,
    ) -> Result<Self, Failure> {
        session.gpu.guard(|| {
            let mut stream = Stream::new(session, context)?;
            let resident = Resident::new(&mut stream, scaled, start, level)?;
            let launches = resident.launches(&mut stream)?;
            let (surveys, last) = Default::default();
            Ok(Self { scaled, stream, resident, launches, steps: 0, weight: 1.0, opening_count: 1, surveys, last })
        })
    }

    /// The bytes that a step reads and writes if no line sleeps, each array counted once a pass.
    pub(crate) fn bytes_of_a_step(&self) -> f64 {
        self.resident.bytes_of_a_step() as f64
    }

    /// The mean seconds of `count` more steps, without any readings. Only a restart may follow.
    pub(crate) fn time_a_step(&mut self, count: u64) -> Result<f64, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            Ok(self.stream.time(|stream| (0..count).try_for_each(|_| stream.run(&self.launches.step)))? / count as f64)
        })
    }

    pub(crate) fn restart(&mut self, restart: Restart) -> Result<Both<Survey>, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            self.steps = 0;
            self.set_clock(restart)?;
            self.stream.run(&self.launches.restart)?;
            let [surveys] = self.read_sums(Course { count: self.opening_count, opens: true })?;
            self.surveys = surveys;
            Ok(surveys)
        })
    }

    pub(crate) fn advance(&mut self, StepBatch { weight, count }: StepBatch) -> Result<Readings, Failure> {
        self.stream.session.gpu.clone().guard(|| {
            let course = Course { count, opens: self.steps == 0 };
            if course.opens {
                (self.weight, self.opening_count) = (weight, count);
                self.set_clock(Restart::default())?;
            }
            self.steps += count as u32;
            if !self.stream.resume(course.key()) {
                course.launches(&self.launches).try_for_each(|launch| self.stream.run(std::slice::from_ref(launch)))?;
            }
            let [last, opening] = self.read_sums(Course { count, opens: false })?;
            self.last = last;
            Ok(Readings { opening, last, work: count as f64 * self.scaled.step_work() })
        })
    }

    /// A scaled point. It waits for it even if the solve must stop.
    pub(crate) fn fetch(&mut self, kept: Kept) -> Result<Point, Failure> {
        let resident = &self.resident;
        let (span, arithmetic) = match kept {
            Kept::Anchor => (resident.anchored_span(Anchored::Anchor, 1), resident.level.vectors),
            Kept::Best => (resident.anchored_span(Anchored::Best, 1), resident.level.vectors),
            Kept::Travel => (resident.steps_span(InSteps::Image, 1), resident.level.factor),
        };
        let read =
            |stream: &mut Stream| stream.read(&[span], |words| resident.point(|it| arithmetic.number(words, it)));
        self.stream.session.gpu.clone().guard(|| self.stream.without_stop(read))
    }

    fn set_clock(&mut self, Restart { lookahead, fits, keeps_anchor, .. }: Restart) -> Result<(), Failure> {
        let of_sides = |number: fn(Fit) -> f64| [fits.columns, fits.rows].map(|fit| number(fit) as f32);
        let clock = Clock {
            steps: [0; 2],
            weight: self.weight as f32,
            lookahead: lookahead as f32,
            keeps_anchor: keeps_anchor.into(),
            memory: of_sides(|fit| fit.memory),
            gain: of_sides(|fit| fit.gain),
            margin: of_sides(|fit| if fit.margin.is_finite() { fit.margin } else { 0.0 }),
            step_share: STEP_SHARE as f32,
            least_pace: LEAST_PACE as f32,
            sleeper_share: SLEEPER_SHARE as f32,
        };
        self.stream.write(&self.resident.clock, 0, bytemuck::cast_slice(&[clock]))
    }

    /// Finishes the work, and returns the sums of the first `N` [`Slot`]s. Meanwhile it records `next`.
    fn read_sums<T: Pod, const N: usize>(&mut self, next: Course) -> Result<[Both<T>; N], Failure> {
        let Self { resident, launches, stream, .. } = self;
        let (steps, parts) = stream.read_beside(
            &[Span::first(&resident.clock, size_of::<[u32; 2]>()), resident.parts_span(N)],
            |stream| stream.record_ahead(next.key(), next.launches(launches)),
            |words| (words[0], resident.level.vectors.decode(&words[2..])),
        )?;
        if steps != self.steps {
            return Err(Failure::Aborted);
        }
        resident.level.vectors.require_finite(&parts)?;
        let sums = |slot: usize, lines| {
            let mut sums = [0.0; SUMS];
            let slots = resident.slots(if slot == 0 { Slot::Last } else { Slot::Opening }, lines);
            parts.as_chunks::<SUMS>().0[slots]
                .iter()
                .for_each(|part| crate::linalg::add_multiple(&mut sums, 1.0, part));
            bytemuck::cast_slice(&sums[..size_of::<T>() / size_of::<f64>()])[0]
        };
        Ok(std::array::from_fn(|slot| Both::of(|lines| sums(slot, lines))))
    }
}
