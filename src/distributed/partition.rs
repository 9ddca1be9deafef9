//! Shares out the rows or columns of a matrix among ranks, so that each rank has about as many nonzeros.

/// A rank's turn ends once it is ahead of the rank with the least load by this share of its own load.
const LEAD: f64 = 1.0 / 64.0;

/// Assigns lines to ranks in one pass, without knowing their number or their lengths in advance.
///
/// Consecutive lines stay together in runs, which keeps the memory accesses of a product local. The runs are short
/// enough that each rank gets some from every part of the matrix.
pub(crate) struct Partitioner {
    /// The lines and nonzeros of each rank so far.
    loads: Vec<u64>,
    current: usize,
    /// The load at which the current rank's turn ends.
    end_of_turn: u64,
}

impl Partitioner {
    pub(crate) fn new(ranks: usize) -> Self {
        Self { loads: vec![0; ranks], current: 0, end_of_turn: 0 }
    }

    /// The rank of the next line.
    #[inline]
    pub(crate) fn next_line(&mut self) -> usize {
        if self.loads[self.current] > self.end_of_turn {
            self.current = (0..self.loads.len()).min_by_key(|&rank| self.loads[rank]).unwrap_or(0);
            self.end_of_turn = ((1.0 + LEAD) * self.loads[self.current] as f64) as u64;
        }
        self.loads[self.current] += 1;
        self.current
    }

    /// Counts nonzeros of the last line.
    #[inline]
    pub(crate) fn count(&mut self, nonzeros: usize) {
        self.loads[self.current] += nonzeros as u64;
    }
}

#[test]
fn the_loads_are_even_although_the_lines_are_not() {
    let mut partitioner = Partitioner::new(5);
    for line in 0..100_000 {
        partitioner.next_line();
        partitioner.count(if line < 90_000 { 2 } else { 1 + line % 400 });
    }
    let (least, most) = (partitioner.loads.iter().min().unwrap(), partitioner.loads.iter().max().unwrap());
    assert!(*most as f64 <= 1.02 * *least as f64, "{:?}", partitioner.loads);
}
