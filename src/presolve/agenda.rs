//! The work list of presolve: which rows, or columns, remain and which must be examined again. A *line* is a row or a
//! column.

use std::collections::VecDeque;

use crate::linalg::tasks::{self, Cuts, TASK};

/// A longer line is deferred until the short ones are done. Otherwise a chain of reductions would scan it at every
/// link.
pub(super) const LONGEST_SHORT_LINE: usize = 32;
/// The lines are screened only if more than one in this many is due.
const SCREENED_SHARE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Settled,
    Due,
    /// In the queue, but known to need no examination unless it changes before its turn.
    Idle,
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
        Self {
            marks: vec![Mark::Due; count],
            due: tasks::tabulate(count, |line| line as u32).into(),
            deferred: Vec::new(),
            live: count,
        }
    }

    pub(super) fn live_count(&self) -> usize {
        self.live
    }

    #[inline]
    pub(super) fn is_live(&self, line: usize) -> bool {
        self.marks[line] != Mark::Removed
    }

    pub(super) fn live(&self) -> Vec<u32> {
        Cuts::even(self.marks.len()).filter(|line| self.is_live(line))
    }

    /// If many lines are due, finds in parallel those that no rule would change, so that their turn costs little. This
    /// changes no result.
    pub(super) fn screen(&mut self, cuts: impl FnOnce() -> Cuts, is_idle: impl Fn(usize) -> bool + Sync) {
        if self.due.len() > TASK.max(self.marks.len() / SCREENED_SHARE) {
            cuts().map_mut(&mut self.marks, |lines, marks| {
                lines.zip(marks).filter(|it| *it.1 == Mark::Due && is_idle(it.0)).for_each(|it| *it.1 = Mark::Idle);
            });
        }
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
            Mark::Idle => self.marks[line] = Mark::Due,
            _ => {}
        }
    }

    #[inline]
    pub(super) fn next_due(&mut self) -> Option<usize> {
        loop {
            let line = self.due.pop_front()? as usize;
            let mark = self.marks[line];
            if matches!(mark, Mark::Due | Mark::Idle) {
                self.marks[line] = Mark::Settled;
            }
            if mark == Mark::Due {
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
