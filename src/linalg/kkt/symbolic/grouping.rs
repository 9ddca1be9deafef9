//! Reorders the nodes inside each supernode, at no cost in fill, so that large updates land on long runs of rows.
//!
//! A supernode's nodes get one bit for each of its largest updaters, which is set if that updater has the node's row.
//! Sorting by those bits as a Gray code makes the first updater's rows one run, the second's one run, the third's at
//! most two, and so on.

use super::supernodes::Supernodes;
use super::tree::inverse;
use crate::linalg::tasks::{self, Cuts};

/// An updater with fewer rows than this is too cheap to reorder for.
const FEWEST_ROWS: usize = 24;

/// Renumbers `supernodes` and `order` together.
pub(super) fn group_rows(supernodes: &mut Supernodes, order: &mut [u32]) {
    let below = |supernode: usize| {
        supernodes.pattern_starts[supernode] + supernodes.ncols(supernode)..supernodes.pattern_starts[supernode + 1]
    };
    let mut updaters: Vec<usize> =
        (0..supernodes.len()).filter(|&supernode| below(supernode).len() >= FEWEST_ROWS).collect();
    if updaters.is_empty() {
        return;
    }
    updaters.sort_by_key(|&supernode| std::cmp::Reverse(below(supernode).len()));
    let mut owners = Vec::with_capacity(order.len());
    (0..supernodes.len())
        .for_each(|supernode| owners.extend(std::iter::repeat_n(supernode as u32, supernodes.ncols(supernode))));

    let mut codes = vec![0u128; order.len()];
    let mut next_bits = vec![1u128 << 127; supernodes.len()];
    for updater in updaters {
        for rows in
            supernodes.pattern[below(updater)].chunk_by(|&left, &right| owners[left as usize] == owners[right as usize])
        {
            let owner = owners[rows[0] as usize] as usize;
            if rows.len() < supernodes.ncols(owner) {
                rows.iter().for_each(|&row| codes[row as usize] |= next_bits[owner]);
                next_bits[owner] >>= 1;
            }
        }
    }
    for code in codes.iter_mut().filter(|code| **code != 0) {
        *code = [1, 2, 4, 8, 16, 32, 64].into_iter().fold(*code, |rank, shift| rank ^ (rank >> shift));
    }

    let mut sequence: Vec<u32> = (0..order.len() as u32).collect();
    for nodes in supernodes.first.windows(2) {
        sequence[nodes[0] as usize..nodes[1] as usize].sort_by_key(|&node| codes[node as usize]);
    }
    let (renumbered, old_order) = (inverse(&sequence), order.to_vec());
    order.iter_mut().zip(&sequence).for_each(|(vertex, &old)| *vertex = old_order[old as usize]);
    let Supernodes { first, pattern_starts, pattern, .. } = supernodes;
    let cuts = Cuts::weighted(first.len() - 1, |supernode| pattern_starts[supernode]);
    let places = Cuts::of_lengths(cuts.ranges().map(|range| pattern_starts[range.end] - pattern_starts[range.start]));
    tasks::map(cuts.ranges().zip(places.split(pattern)), |(range, pattern)| {
        let skipped = pattern_starts[range.start];
        for supernode in range {
            let own = (first[supernode + 1] - first[supernode]) as usize;
            let rows = &mut pattern[pattern_starts[supernode] + own - skipped..pattern_starts[supernode + 1] - skipped];
            rows.iter_mut().for_each(|row| *row = renumbered[*row as usize]);
            rows.sort_unstable();
        }
    });
}
