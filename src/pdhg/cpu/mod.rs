//! The PDHG back end on the CPU. A restart works on all the lines in f64, and `steps` takes the steps in f32.

mod steps;

use super::backend::line::{Sent, State};
use super::backend::split::Exchange;
use super::backend::{Both, Kept, Lines, PdhgBackend, Readings, Restart, Scaled, Setback, Start, StepBatch, Survey};
use crate::linalg::Sparse;
use crate::linalg::sweep::sweep;
use crate::linalg::tasks::{Cuts, tabulate};
use crate::lp::Point;
use crate::runtime::{Cancel, Stop, Work, memory};
use steps::Steps;

/// The work of a restart for each entry, and for each line.
const RESTART_ENTRY_WORK: f64 = 4.0;
const RESTART_LINE_WORK: f64 = 40.0;

/// What one side keeps from one restart to the next, by line.
struct Anchored {
    sent: Vec<Sent>,
    states: Vec<State>,
}

pub(crate) struct CpuPdhg<'a> {
    scaled: &'a Scaled<'a>,
    sides: Both<Anchored>,
    steps: Steps<'a>,
}

/// A restart's product of one column of `lines`.
#[inline(always)]
pub(crate) fn product(lines: &Sparse, line: usize, sent: &[Sent]) -> Sent {
    let (indices, values) = lines.column(line);
    let term = |(&index, value): (&u32, &f64)| {
        let Sent { anchor, reach } = sent[index as usize];
        Sent { anchor: value * anchor, reach: value.abs() * reach }
    };
    // Two partial sums keep each addition from waiting for the one before.
    let [mut sum, mut other] = [Sent::default(); 2];
    let ((index_pairs, last_index), (value_pairs, last_value)) = (indices.as_chunks::<2>(), values.as_chunks::<2>());
    for (indices, values) in index_pairs.iter().zip(value_pairs) {
        sum += term((&indices[0], &values[0]));
        other += term((&indices[1], &values[1]));
    }
    last_index.iter().zip(last_value).for_each(|entry| sum += term(entry));
    sum += other;
    sum
}

impl<'a> CpuPdhg<'a> {
    pub(crate) fn new(scaled: &'a Scaled<'a>, start: &Start, cancel: &'a Cancel) -> Result<Self, Stop> {
        let side = |anchors: &[f64], paces: &[f64]| {
            let mut sent: Vec<Sent> = memory::zeros(anchors.len()).map_err(Stop::MemoryLimit)?;
            let mut states: Vec<State> = memory::zeros(anchors.len()).map_err(Stop::MemoryLimit)?;
            let cuts = Cuts::even(anchors.len());
            sweep(&cuts, true, (&mut sent[..], &mut states[..]), &|task, (sent, states)| {
                for (line, (sent, state)) in (cuts[task]..).zip(sent.iter_mut().zip(states)) {
                    sent.anchor = anchors[line];
                    state.pace = paces.get(line).map_or(1.0, |&pace| pace as f32);
                }
                0
            });
            Ok::<_, Stop>(Anchored { sent, states })
        };
        let Start { anchor, paces } = start;
        let sides = Both { columns: side(&anchor.values, &paces.values)?, rows: side(&anchor.duals, &paces.duals)? };
        Ok(Self { scaled, sides, steps: Steps::new(scaled, cancel) })
    }

    /// For a split matrix.
    pub(crate) fn with_exchange(mut self, exchange: Box<dyn Exchange + 'a>) -> Self {
        self.steps.exchange = Some(exchange);
        self
    }

    fn point(&self, entry: impl Fn(&Sent, &State) -> f64 + Sync) -> Point {
        let vector = |side: &Anchored| tabulate(side.sent.len(), |line| entry(&side.sent[line], &side.states[line]));
        Point { values: vector(&self.sides.columns), duals: vector(&self.sides.rows) }
    }

    /// Moves one side's anchor.
    fn settle(&mut self, lines: Lines, restart: Restart) {
        let (side, steps) = (&self.scaled.sides[lines], self.steps.ends(lines));
        let Anchored { sent, states } = self.sides.split(lines).0;
        sweep(&side.cuts, true, (&mut sent[..], &mut states[..]), &|task, (sent, states)| {
            for (line, (sent, state)) in (side.cuts[task]..).zip(sent.iter_mut().zip(states)) {
                if restart.keeps_anchor {
                    state.best = sent.anchor;
                }
                let (image, last_move) = steps(line);
                let beyond = restart.lookahead * f64::from(last_move.abs());
                side.line(line).settle(sent, state, image, beyond, restart.fits[lines]);
            }
            0
        });
    }

    /// Fits one side's step sizes.
    fn fit(&mut self, lines: Lines, restart: Restart) -> Survey {
        let side = &self.scaled.sides[lines];
        let (Anchored { sent, states }, Anchored { sent: others, .. }) = self.sides.split(lines);
        let exchanged = self.scaled.split.as_ref().map(|split| split.matrix.products(lines, others));
        let survey = sweep(&side.cuts, true, (&mut sent[..], &mut states[..]), &|task, (sent, states)| {
            let mut survey = Survey::default();
            for (line, (sent, state)) in (side.cuts[task]..).zip(sent.iter_mut().zip(states)) {
                let product = exchanged.as_ref().map_or_else(|| product(&side.matrix, line, others), |all| all[line]);
                survey = survey + side.line(line).fit(sent, state, product, restart.fits[lines]);
            }
            survey
        });
        self.scaled.total(survey)
    }
}

/// For moving to another device, and for timing.
#[cfg(feature = "gpu")]
impl CpuPdhg<'_> {
    pub(crate) fn start(&self) -> Start {
        Start { anchor: self.point(|sent, _| sent.anchor), paces: self.point(|_, state| state.pace.into()) }
    }

    /// The mean seconds of `count` more steps, without any readings.
    pub(crate) fn time_a_step(&mut self, count: u64) -> f64 {
        let began = std::time::Instant::now();
        (0..count).for_each(|_| self.steps.step::<false>());
        began.elapsed().as_secs_f64() / count as f64
    }

    pub(crate) fn bytes_of_a_step(&self) -> f64 {
        self.steps.bytes()
    }
}

impl PdhgBackend for CpuPdhg<'_> {
    fn restart(&mut self, restart: Restart) -> Result<Both<Survey>, Setback> {
        Both::of(|lines| self.settle(lines, restart));
        self.steps.end_epoch(restart.steps);
        // The columns come first, so that the rows' loads leave out those that sleep.
        Ok(Both::of(|lines| self.fit(lines, restart)))
    }

    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Setback> {
        let mut work = Work::default();
        if !self.steps.has_begun() {
            let Scaled { nonzeros, size, .. } = *self.scaled;
            work = Work(RESTART_ENTRY_WORK * nonzeros as f64 + RESTART_LINE_WORK * (size - nonzeros) as f64);
            work += self.steps.begin_epoch(&self.sides, batch.weight);
        }
        let readings = self.steps.advance(batch.count)?;
        Ok(Readings { work: work + readings.work, ..readings })
    }

    fn fetch(&mut self, kept: Kept) -> Point {
        if kept == Kept::Travel && self.steps.has_begun() {
            let images = |lines: Lines| {
                let ends = self.steps.ends(lines);
                tabulate(self.scaled.sides[lines].len(), |line| ends(line).0.into())
            };
            return Point { values: images(Lines::Columns), duals: images(Lines::Rows) };
        }
        self.point(|sent, state| match kept {
            Kept::Anchor => sent.anchor,
            Kept::Best => state.best,
            Kept::Travel => state.travel.into(),
        })
    }
}
