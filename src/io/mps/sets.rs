//! The named sets of RHS, RANGES or BOUNDS, of which only the first counts.
//!
//! Some solvers skip the later sets, and others apply them. A later set that only repeats the first one's rows or columns is
//! an alternative to it, and is skipped. One that adds others is more likely a part of the model, and is refused.

use std::collections::BTreeMap;

use crate::io::token::quoted;

/// Where a later set names a row or column.
pub(super) struct Mention {
    pub line: u32,
    /// The set's name, quoted for a message.
    pub set: String,
}

#[derive(Default)]
pub(super) struct Sets {
    first: Option<Vec<u8>>,
    /// The name of the set being read, unless that is the first. A line without a name continues the last set.
    later: Option<Vec<u8>>,
    /// The first mention of each row or column in a later set.
    mentions: BTreeMap<usize, Mention>,
    pub skipped_lines: usize,
}

impl Sets {
    /// Whether a line of the set `name` counts. `members` are the rows or the column that it names.
    pub(super) fn admits(&mut self, name: &[u8], members: impl Iterator<Item = usize>, line: u32) -> bool {
        let first = self.first.get_or_insert_with(|| name.to_vec());
        if !name.is_empty() {
            self.later = (first != name).then(|| name.to_vec());
        }
        let Some(later) = &self.later else { return true };
        for member in members {
            self.mentions.entry(member).or_insert_with(|| Mention { line, set: quoted(later) });
        }
        self.skipped_lines += 1;
        false
    }

    /// The earliest row or column that only later sets name.
    pub(super) fn stray(&self, is_in_first: impl Fn(usize) -> bool) -> Option<(usize, &Mention)> {
        let strays = self.mentions.iter().filter(|(member, _)| !is_in_first(**member));
        strays.min_by_key(|(_, mention)| mention.line).map(|(member, mention)| (*member, mention))
    }
}
