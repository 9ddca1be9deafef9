//! The pattern of the system, as an undirected graph.

use super::ceiling::{Ceiling, Refusal};
use crate::linalg::sparse::{NONE, Sparse};
use crate::runtime::{Stop, memory};

/// Adjacency lists without loops. Each edge stands in the lists of both its ends.
#[derive(Clone)]
pub(super) struct Graph {
    pub starts: Vec<usize>,
    pub neighbours: Vec<u32>,
}

/// The entries visited between two checks for cancellation.
const WORK_BETWEEN_CHECKS: usize = 1 << 22;

/// A graph of up to this many bytes is finished whatever the ceiling, so that the size needed can be reported.
const SMALL_GRAPH: u64 = 256 << 20;

/// Two greedy orderings run side by side, each on a copy that may double, and with its own arrays over the vertices.
const COPIES: usize = 4;
const BYTES_OF_A_VERTEX: usize = 200;

impl Graph {
    /// Builds the graph of K. Its vertices are the rows of A and then the `kept` columns. `columns` is A, and `rows` is
    /// its transpose.
    pub(super) fn of_system(columns: &Sparse, rows: &Sparse, kept: &[u32], ceiling: Ceiling) -> Result<Self, Refusal> {
        let nrows = columns.nrows();
        let mut node_of_column = vec![NONE; columns.ncols()];
        for (index, &column) in kept.iter().enumerate() {
            node_of_column[column as usize] = (nrows + index) as u32;
        }
        let mut graph = Self { starts: vec![0], neighbours: Vec::with_capacity(2 * columns.nonzeros()) };
        let mut seen_by = vec![NONE; nrows];
        let mut found = vec![0; nrows + kept.len() + 1];
        let mut work = 0;
        for row in 0..nrows as u32 {
            seen_by[row as usize] = row;
            let mut count = 0;
            for &column in rows.column(row as usize).0 {
                if node_of_column[column as usize] != NONE {
                    found[count] = node_of_column[column as usize];
                    count += 1;
                    continue;
                }
                let others = columns.column(column as usize).0;
                work += others.len();
                // This loop is branch-free, since the CPU cannot predict whether a row is new.
                for &other in others {
                    found[count] = other;
                    count += usize::from(std::mem::replace(&mut seen_by[other as usize], row) != row);
                }
            }
            graph.push(&found[..count]);
            if work > WORK_BETWEEN_CHECKS {
                ceiling.context.cancel.check()?;
                graph.ask_for_copies()?;
                if graph.bytes() as u64 > SMALL_GRAPH {
                    // Each edge is an entry of the factor, whose flops are least if its columns are equally long.
                    let entries = graph.neighbours.len() as f64 / 2.0;
                    ceiling.allow(entries, entries * entries / (nrows + kept.len()) as f64)?;
                }
                work = 0;
            }
        }
        for &column in kept {
            graph.push(columns.column(column as usize).0);
        }
        graph.ask_for_copies()?;
        Ok(graph)
    }

    /// Fails unless there is room for the copies that the graph's growth and its orderings make.
    fn ask_for_copies(&self) -> Result<(), Stop> {
        memory::ask_for(COPIES * self.bytes() + BYTES_OF_A_VERTEX * self.len()).map_err(Stop::MemoryLimit)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.neighbours[..])
    }

    fn push(&mut self, neighbours: &[u32]) {
        self.neighbours.extend_from_slice(neighbours);
        self.starts.push(self.neighbours.len());
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(super) fn of(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]]
    }
}
