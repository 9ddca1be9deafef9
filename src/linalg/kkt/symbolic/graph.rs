//! The pattern of the system, as an undirected graph.

use super::ceiling::{Ceiling, Refusal};
use crate::linalg::sparse::{NONE, Sparse};
use crate::linalg::tasks::{self, Cuts};
use crate::runtime::{Stop, memory};

/// Adjacency lists without loops. Each edge stands in the lists of both its ends.
#[derive(Clone, smart_default::SmartDefault)]
pub(super) struct Graph {
    #[default(vec![0])]
    pub starts: Vec<usize>,
    pub neighbours: Vec<u32>,
}

/// The tasks between two checks of the limits.
const TASKS_BETWEEN_CHECKS: usize = 128;
/// A task of the graph of K visits this many times the usual entries, as most of them add no edge.
const VISITS_OF_AN_ITEM: usize = 8;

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
        let length = |&column: &u32| {
            if node_of_column[column as usize] == NONE { columns.column(column as usize).0.len() } else { 1 }
        };
        let mut visits = rows.column_tasks().tabulate(|row| rows.column(row).0.iter().map(length).sum::<usize>());
        visits.push(0);
        visits.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
        let ranges: Vec<_> = Cuts::weighted(nrows, |row| visits[row] / VISITS_OF_AN_ITEM).ranges().collect();

        let new_scratch = || (vec![NONE; nrows], vec![0; nrows + kept.len() + 1]);
        let lists_of = |(seen_by, found): &mut (Vec<u32>, Vec<u32>), range: std::ops::Range<usize>| {
            let mut part = Self::default();
            for row in range.start as u32..range.end as u32 {
                seen_by[row as usize] = row;
                let (mut count, mut kept_count) = (0, 0);
                for &column in rows.column(row as usize).0 {
                    if node_of_column[column as usize] != NONE {
                        found[count] = node_of_column[column as usize];
                        count += 1;
                        kept_count += 1;
                    } else if count - kept_count + 1 < nrows {
                        // This loop is branch-free, since the CPU cannot predict whether a row is new.
                        for &other in columns.column(column as usize).0 {
                            found[count] = other;
                            count += usize::from(std::mem::replace(&mut seen_by[other as usize], row) != row);
                        }
                    }
                }
                part.push(found[..count].iter().copied());
            }
            part
        };
        let mut graph = Self::default();
        for wave in ranges.chunks(TASKS_BETWEEN_CHECKS) {
            graph.append(&tasks::map_with(wave.iter().cloned(), new_scratch, lists_of));
            ceiling.context.cancel.check()?;
            graph.ask_for_copies()?;
            if graph.bytes() as u64 > SMALL_GRAPH {
                // Each edge is an entry of the factor, whose flops are least if its columns are equally long.
                let entries = graph.neighbours.len() as f64 / 2.0;
                ceiling.allow(entries, entries * entries / (nrows + kept.len()) as f64)?;
            }
        }
        kept.iter().for_each(|&column| graph.push(columns.column(column as usize).0.iter().copied()));
        graph.ask_for_copies()?;
        Ok(graph)
    }

    /// The graph on `vertices`. `place` gives any vertex's place among them, or `NONE`.
    pub(super) fn induced(&self, vertices: &[u32], place: impl Fn(u32) -> u32 + Sync) -> Self {
        let mean = self.neighbours.len() / self.len().max(1);
        Self::joined(Cuts::weighted(vertices.len(), |count| mean * count).map(|range| {
            let mut part = Self::default();
            part.neighbours.reserve(vertices[range.clone()].iter().map(|&vertex| self.of(vertex as usize).len()).sum());
            for &vertex in &vertices[range] {
                part.push(self.of(vertex as usize).iter().map(|&other| place(other)).filter(|&place| place != NONE));
            }
            part
        }))
    }

    /// The lists of all the parts, one after another.
    pub(super) fn joined(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.swap_remove(0);
        }
        let mut graph = Self::default();
        graph.append(&parts);
        graph
    }

    fn append(&mut self, parts: &[Self]) {
        for part in parts {
            let before = self.starts[self.len()];
            self.starts.extend(part.starts[1..].iter().map(|end| before + end));
        }
        tasks::append(&mut self.neighbours, parts.iter().map(|part| part.neighbours.iter().copied()));
    }

    /// Fails unless there is room for the copies that the graph's growth and its orderings make.
    fn ask_for_copies(&self) -> Result<(), Stop> {
        memory::ask_for(COPIES * self.bytes() + BYTES_OF_A_VERTEX * self.len()).map_err(Stop::MemoryLimit)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.neighbours[..])
    }

    /// Adds a vertex.
    #[inline]
    pub(super) fn push(&mut self, neighbours: impl Iterator<Item = u32>) {
        self.neighbours.extend(neighbours);
        self.starts.push(self.neighbours.len());
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where a vertex's list is in `neighbours`.
    #[inline(always)]
    pub(super) fn places(&self, vertex: usize) -> std::ops::Range<usize> {
        self.starts[vertex]..self.starts[vertex + 1]
    }

    #[inline(always)]
    pub(super) fn of(&self, vertex: usize) -> &[u32] {
        &self.neighbours[self.places(vertex)]
    }
}
