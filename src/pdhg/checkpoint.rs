//! Saves PDHG's point at intervals, so that another run can go on from it.
//!
//! `docs/formats.md` gives the file's layout.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use flate2::{Crc, CrcWriter};

use crate::lp::{Bounds, Point, Problem};
use crate::runtime::{Error, Log, Merger, atomic};

const MAGIC: u64 = u64::from_le_bytes(*b"DIKINCKP");
const VERSION: u64 = 1;

/// What a run needs beside its point to go on where another has ended.
#[derive(Clone, Copy)]
pub(crate) struct History {
    /// The steps of all the runs so far.
    pub steps: u64,
    /// The primal weight ω.
    pub weight: f64,
}

/// Where a run saves its point.
pub(crate) trait Store: Send {
    /// The history of the point that was there when the solve began.
    fn history(&self, log: &Log) -> Option<History>;

    fn is_due(&mut self) -> bool;

    /// A failure to write is logged, and does not end the solve. A point that has overflowed is not saved.
    fn save(&mut self, history: History, point: Point, log: &Log);
}

/// The checkpoint file of one problem.
pub(crate) struct Checkpoint {
    path: PathBuf,
    interval: Duration,
    saved_at: Instant,
    /// The problem's rows, columns and fingerprint.
    identity: [u64; 3],
    history: Option<History>,
}

impl Checkpoint {
    /// `problem` has some of the `ncols` columns, and `merger` stands for any others.
    pub(crate) fn new(path: PathBuf, interval: Duration, problem: &Problem, ncols: usize, merger: Merger) -> Self {
        let identity = [problem.rows.len() as u64, ncols as u64, fingerprint(problem, merger)];
        Self { path, interval, saved_at: Instant::now(), identity, history: None }
    }

    /// Takes the history from the `words` that [`read`](Self::read) has given, and returns their point.
    pub(crate) fn adopt(&mut self, words: &[u64]) -> Option<Point> {
        let [steps, weight, numbers @ ..] = words else { return None };
        self.history = Some(History { steps: *steps, weight: f64::from_bits(*weight) });
        let (values, duals) = bytemuck::cast_slice(numbers).split_at(self.identity[1] as usize);
        Some(Point { values: values.to_vec(), duals: duals.to_vec() })
    }

    /// The steps, the weight, x and y, or nothing if there is no file yet. A file that is not this problem's checkpoint
    /// is an error, since the solve would overwrite it.
    pub(crate) fn read(&self) -> Result<Vec<u64>, Error> {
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

impl Store for Checkpoint {
    fn history(&self, log: &Log) -> Option<History> {
        self.history
            .inspect(|it| log.info(format!("Going on from {}, after its {} steps", self.path.display(), it.steps)))
    }

    fn is_due(&mut self) -> bool {
        self.saved_at.elapsed() >= self.interval
    }

    fn save(&mut self, history: History, Point { values, duals }: Point, log: &Log) {
        if values.iter().chain(&duals).all(|number| number.is_finite()) {
            match self.write(history, &values, &duals) {
                Ok(()) => log.info(format!("Saved the checkpoint after {} steps", history.steps)),
                Err(error) => log.notice(format!("the checkpoint is not saved: {error}")),
            }
        }
        self.saved_at = Instant::now();
    }
}

fn crc(bytes: &[u8]) -> u32 {
    let mut crc = Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// A sum of CRC-32s, one for each row and each column, so that it does not depend on how the columns are split.
fn fingerprint(problem: &Problem, merger: Merger) -> u64 {
    let mut bytes = Vec::new();
    let mut of_line = |index: usize, numbers: &mut dyn Iterator<Item = f64>| {
        bytes.clear();
        [index as f64].into_iter().chain(numbers).for_each(|number| bytes.extend((number + 0.0).to_le_bytes()));
        u64::from(crc(&bytes))
    };
    let of_column = |(column, bounds): (usize, &Bounds)| {
        let entries = problem.matrix.entries(column).flat_map(|(row, entry)| [row as f64, entry]);
        let mut numbers = [bounds.lower, bounds.upper, problem.cost[column]].into_iter().chain(entries);
        of_line(merger.whole_index(column), &mut numbers)
    };
    let columns: u64 = problem.columns.iter().enumerate().map(of_column).sum();
    let rows = problem.rows.iter().enumerate().map(|(row, it)| of_line(row, &mut [it.lower, it.upper].into_iter()));
    merger.merge(columns, |sum, term| sum + term) + rows.sum::<u64>()
}
