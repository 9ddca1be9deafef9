//! The checkpoint of several ranks. Only the first touches the file.

use super::shard::Spread;
use crate::lp::Point;
use crate::pdhg::checkpoint::{Checkpoint, History, Store};
use crate::runtime::{Error, Log};

pub(super) struct SharedCheckpoint<'a> {
    pub file: Checkpoint,
    pub spread: &'a Spread,
}

impl SharedCheckpoint<'_> {
    /// The point over all the columns that the file holds, if it exists.
    pub(super) fn open(&mut self) -> Result<Option<Point>, Error> {
        let ranks = &self.spread.ranks;
        let words = ranks.agree_on_error(if ranks.is_first() { self.file.read() } else { Ok(Vec::new()) })?;
        Ok(self.file.adopt(&ranks.broadcast(0, &words)))
    }
}

impl Store for SharedCheckpoint<'_> {
    fn history(&self, log: &Log) -> Option<History> {
        self.file.history(log)
    }

    fn is_due(&mut self) -> bool {
        self.spread.ranks.broadcast(0, &[u8::from(self.file.is_due())]) == [1]
    }

    fn save(&mut self, history: History, point: Point, log: &Log) {
        let values = self.spread.gathered(&point.values);
        if self.spread.ranks.is_first() {
            self.file.save(history, Point { values, ..point }, log);
        }
    }
}
