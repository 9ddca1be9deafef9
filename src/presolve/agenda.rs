//! The work list of presolve: which rows, or columns, remain and which must be examined again. A *line* is a row or a
//! column.

use std::collections::VecDeque;

/// A longer line is deferred until the short ones are done. Otherwise a chain of reductions would scan it at every
/// link.
pub(super) const LONGEST_SHORT_LINE: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Settled,
    Due,
    Deferred,
    Removed,
}

pub(super) struct Agenda {
    marks: Vec<Mark>,
    due: VecDeque<u32>,
    deferred: Vec<u32>,
    live: usize,
}

impl Agenda {
    /// An agenda of `count` lines, all due.
    pub(super) fn new(count: usize) -> Self {
        Self { marks: vec![Mark::Due; count], due: (0..count as u32).collect(), deferred: Vec::new(), live: count }
    }

    pub(super) fn live_count(&self) -> usize {
        self.live
    }

    #[inline]
    pub(super) fn is_live(&self, line: usize) -> bool {
        self.marks[line] != Mark::Removed
    }

    pub(super) fn live(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.marks.len()).filter(|&line| self.is_live(line))
    }

    pub(super) fn remove(&mut self, line: usize) {
        debug_assert!(self.is_live(line));
        self.marks[line] = Mark::Removed;
        self.live -= 1;
    }

    /// Queues a line that has changed: as due if `length` is short, and otherwise as deferred.
    #[inline]
    pub(super) fn touch(&mut self, line: usize, length: usize) {
        match self.marks[line] {
            Mark::Settled | Mark::Deferred if length <= LONGEST_SHORT_LINE => {
                self.marks[line] = Mark::Due;
                self.due.push_back(line as u32);
            }
            Mark::Settled => {
                self.marks[line] = Mark::Deferred;
                self.deferred.push(line as u32);
            }
            _ => {}
        }
    }

    #[inline]
    pub(super) fn next_due(&mut self) -> Option<usize> {
        loop {
            let line = self.due.pop_front()? as usize;
            if self.marks[line] == Mark::Due {
                self.marks[line] = Mark::Settled;
                return Some(line);
            }
        }
    }

    pub(super) fn due_count(&self) -> usize {
        self.due.len()
    }

    /// Makes the long lines due.
    pub(super) fn admit_deferred(&mut self) {
        for line in self.deferred.drain(..) {
            if self.marks[line as usize] == Mark::Deferred {
                self.marks[line as usize] = Mark::Due;
                self.due.push_back(line);
            }
        }
    }
}
