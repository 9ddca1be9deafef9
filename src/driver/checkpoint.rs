//! Saves PDHG's point at intervals, so that another run can go on from it on any number of ranks.
//!
//! `docs/formats.md` gives the file's layout.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use flate2::{Crc, CrcWriter};

use super::options::Options;
use crate::lp::{Algorithm, Outcome, Point, Problem, Stats};
use crate::pdhg::{self, History};
use crate::runtime::{Context, Error, Stop, atomic};

const MAGIC: u64 = u64::from_le_bytes(*b"DIKINCKP");
const VERSION: u64 = 1;

/// The checkpoint file of one problem.
pub(super) struct Checkpoint {
    path: PathBuf,
    interval: Duration,
    /// The problem's rows, columns and fingerprint.
    identity: [u64; 3],
    /// What the file held when the solve began, beside its point.
    history: Option<History>,
}

impl Checkpoint {
    /// The checkpoint that the options ask for, and its point if the file exists. Only the first rank touches the file.
    pub(super) fn open(problem: &Problem, options: &Options) -> Result<Option<(Self, Option<Point>)>, Error> {
        let Some(path) = options.checkpoint.clone() else { return Ok(None) };
        let (matrix, ranks) = (&problem.matrix, problem.ranks());
        let identity = [matrix.nrows() as u64, matrix.total_ncols() as u64, fingerprint(problem)];
        let mut checkpoint = Self { path, interval: options.time_between_checkpoints(), identity, history: None };
        let words = ranks.agree_on_error(if ranks.is_first() { checkpoint.read() } else { Ok(Vec::new()) })?;
        let words = ranks.broadcast(0, &words);
        let [steps, weight, numbers @ ..] = &words[..] else { return Ok(Some((checkpoint, None))) };
        checkpoint.history = Some(History { steps: *steps, weight: f64::from_bits(*weight) });
        let (values, duals) = bytemuck::cast_slice(numbers).split_at(matrix.total_ncols());
        Ok(Some((checkpoint, Some(Point { values: matrix.own_part(values), duals: duals.to_vec() }))))
    }

    /// The steps, the weight, x and y, or nothing if there is no file yet. A file that is not this problem's checkpoint
    /// is an error, since the solve would overwrite it.
    fn read(&self) -> Result<Vec<u64>, Error> {
        let file = self.path.display().to_string();
        atomic::check_writable(&self.path)?;
        let bytes = match std::fs::read(&self.path) {
            Err(source) if source.kind() != ErrorKind::NotFound => return Err(Error::Io { file, source }),
            found => found.unwrap_or_default(),
        };
        let (words, odd_bytes) = bytes.as_chunks();
        let words: Vec<u64> = words.iter().copied().map(u64::from_le_bytes).collect();
        let is_whole = |sum: u64| odd_bytes.is_empty() && sum == u64::from(crc(&bytes[..bytes.len() - 8]));
        let is_usable = |numbers: &[u64]| {
            numbers.len() as u64 == self.identity[0] + self.identity[1]
                && numbers.iter().all(|&bits| f64::from_bits(bits).is_finite())
        };
        let cause = match words[..] {
            [] if bytes.is_empty() => return Ok(Vec::new()),
            [MAGIC, VERSION, rows, columns, fingerprint, _, weight, ref numbers @ .., sum] if is_whole(sum) => {
                if [rows, columns, fingerprint] != self.identity {
                    "this is the checkpoint of another model; remove it, or name another file"
                } else if f64::from_bits(weight) > 0.0 && is_usable(numbers) {
                    return Ok(words[5..words.len() - 1].to_vec());
                } else {
                    "the checkpoint holds no usable point"
                }
            }
            [MAGIC, version, ..] if version > VERSION => "the checkpoint was written by a later version of Dikin",
            [MAGIC, ..] => "the checkpoint is damaged or cut short",
            _ => "this is not a checkpoint, and would be overwritten; name another file",
        };
        Err(Error::Format { file, line: None, text: String::new(), cause: cause.to_owned() })
    }

    fn write(&self, History { steps, weight }: History, values: &[f64], duals: &[f64]) -> Result<(), Error> {
        let header = [MAGIC, VERSION].into_iter().chain(self.identity).chain([steps, weight.to_bits()]);
        let mut words = header.chain(values.iter().chain(duals).map(|number| number.to_bits()));
        atomic::write(&self.path, |file| {
            let mut summed = CrcWriter::new(file);
            words.try_for_each(|word| summed.write_all(&word.to_le_bytes()))?;
            let sum = u64::from(summed.crc().sum());
            summed.write_all(&sum.to_le_bytes())
        })
    }
}

/// A run of PDHG that saves its checkpoint, if it has one, at intervals and when it ends.
pub(super) struct Saving<'a> {
    run: pdhg::Run<'a>,
    checkpoint: Option<Checkpoint>,
    problem: &'a Problem,
    context: &'a Context,
    saved_at: Instant,
}

impl<'a> Saving<'a> {
    pub(super) fn new(
        mut run: pdhg::Run<'a>,
        checkpoint: Option<Checkpoint>,
        problem: &'a Problem,
        context: &'a Context,
    ) -> Self {
        if let Some(Checkpoint { path, history: Some(history), .. }) = &checkpoint {
            context.log.info(format!("Going on from {}, after its {} steps", path.display(), history.steps));
            run.resume(*history);
        }
        Self { run, checkpoint, problem, context, saved_at: Instant::now() }
    }

    /// A failure to write is logged, and does not end the solve. A point that has overflowed is not saved.
    fn save(&mut self) {
        let Some(checkpoint) = &self.checkpoint else { return };
        let Some(Point { values, duals }) = self.run.best_point() else { return };
        let (values, history) = (self.problem.matrix.gathered(&values), self.run.history());
        if self.problem.ranks().is_first() && values.iter().chain(&duals).all(|number| number.is_finite()) {
            match checkpoint.write(history, &values, &duals) {
                Ok(()) => self.context.log.info(format!("Saved the checkpoint after {} steps", history.steps)),
                Err(error) => self.context.log.notice(format!("the checkpoint is not saved: {error}")),
            }
        }
        self.saved_at = Instant::now();
    }
}

impl Algorithm for Saving<'_> {
    fn advance(&mut self, work: f64) -> Result<Outcome, Stop> {
        let Some(interval) = self.checkpoint.as_ref().map(|it| it.interval) else { return self.run.advance(work) };
        loop {
            if self.problem.ranks().any(self.saved_at.elapsed() >= interval) {
                self.save();
            }
            // The run pauses after one batch of steps.
            let outcome = self.run.advance(work.min(self.run.stats().work + self.run.step_work()))?;
            if !matches!(outcome, Outcome::Paused) || self.run.stats().work >= work {
                return Ok(outcome);
            }
        }
    }

    fn best_point(&mut self) -> Option<Point> {
        self.run.best_point()
    }

    fn stats(&self) -> Stats {
        self.run.stats()
    }

    fn finish(&mut self) {
        self.run.finish();
        self.save();
    }
}

fn crc(bytes: &[u8]) -> u32 {
    let mut crc = Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// A sum of CRC-32s, one for each row and each column, so that it does not depend on which rank has which column.
fn fingerprint(problem: &Problem) -> u64 {
    let mut bytes = Vec::new();
    let mut of_line = |index: usize, numbers: &mut dyn Iterator<Item = f64>| {
        bytes.clear();
        [index as f64].into_iter().chain(numbers).for_each(|number| bytes.extend((number + 0.0).to_le_bytes()));
        u64::from(crc(&bytes))
    };
    let of_column = |(column, bounds): (usize, &crate::lp::Bounds)| {
        let entries = problem.matrix.entries(column).flat_map(|(row, entry)| [row as f64, entry]);
        let mut numbers = [bounds.lower, bounds.upper, problem.cost[column]].into_iter().chain(entries);
        of_line(problem.matrix.global_index(column), &mut numbers)
    };
    let columns: u64 = problem.columns.iter().enumerate().map(of_column).sum();
    let rows = problem.rows.iter().enumerate().map(|(row, it)| of_line(row, &mut [it.lower, it.upper].into_iter()));
    problem.ranks().sum(columns) + rows.sum::<u64>()
}
