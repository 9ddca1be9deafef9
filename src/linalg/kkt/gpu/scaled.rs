//! The KKT system as stored on the device, scaled so that every number fits the exponent range of f32.
//!
//! Let D = Θ^½ on the eliminated columns, and let S be 1 / √(reference size) for each node. The unknowns are u = D⁻¹dx
//! and S⁻¹y. The scaled K is C Cᵀ + B + a diagonal term, where C = S A D and B couples the kept columns to the rows. No
//! entry of the scaled K exceeds one in magnitude.

use std::ops::Range;

use rayon::prelude::*;
use wgpu::Buffer;

use crate::backend::gpu::{Arithmetic, Cost, Failure, GROUP_SIZE, Kernel, Launch, Shader, Stream, Work, WorkList};
use crate::linalg::gpu_matrix::DeviceMatrix;
use crate::linalg::kkt::KktDiagonal;
use crate::linalg::kkt::symbolic::System;
use crate::linalg::parallel::CHUNK;
use crate::linalg::sparse::NONE;

/// The entries that one workgroup scales.
const ENTRIES_IN_A_TASK: usize = 16 * GROUP_SIZE;

/// The scales of one factorisation.
#[derive(Default)]
pub(crate) struct Scales {
    /// D for an eliminated column, and S of its node for a kept column.
    pub columns: Vec<f64>,
    /// S for each node.
    pub nodes: Vec<f64>,
    /// The diagonal term of the scaled K, which is added to C Cᵀ + B.
    pub diagonal: Vec<f64>,
}

impl Scales {
    pub(crate) fn new(system: &System, scaling: &KktDiagonal<'_>) -> Self {
        let own = |node: usize| match system.column_of_node[node] {
            NONE => scaling.regularization,
            column => -scaling.weights[column as usize].max(f64::MIN_POSITIVE).recip(),
        };
        let nodes = || (0..system.nodes()).into_par_iter().with_min_len(CHUNK);
        // For each node p, the first sum is |K_pp|. If p is a row, the second is Σ Θⱼ a_pj² over the kept columns j
        // that are ordered before it, and the two add up to its reference size.
        let sums = nodes().map(|node| {
            let mut diagonal = own(node).abs();
            let mut schur_diagonal = 0.0;
            for (column, value) in system.rows.entries(node) {
                match system.node_of_column[column] {
                    NONE => diagonal += scaling.weights[column] * value * value,
                    kept if (kept as usize) < node => schur_diagonal += scaling.weights[column] * value * value,
                    _ => {}
                }
            }
            (diagonal, schur_diagonal)
        });
        let sums: Vec<(f64, f64)> = sums.collect();
        let reference = |node: usize| match system.column_of_node[node] {
            NONE => sums[node].0 + sums[node].1,
            column => {
                let earlier = system.columns.entries(column as usize).take_while(|&(row, _)| row < node);
                earlier.fold(sums[node].0, |sum, (row, value)| sum + value * value / sums[row].0.max(f64::MIN_POSITIVE))
            }
        };
        let scale = |reference: f64| if reference > 0.0 { reference.min(f64::MAX).sqrt().recip() } else { 1.0 };
        let scales: Vec<f64> = nodes().map(reference).map(scale).collect();
        let column = |(weight, &node): (&f64, &u32)| if node == NONE { weight.sqrt() } else { scales[node as usize] };
        Self {
            columns: scaling.weights.par_iter().zip(&system.node_of_column).with_min_len(CHUNK).map(column).collect(),
            diagonal: nodes().map(|node| own(node) * scales[node] * scales[node]).collect(),
            nodes: scales,
        }
    }
}

/// A sparse matrix whose lines are the columns of A, followed by the rows of [C, −B]. Column j has the number j and
/// node p the number `ncols` + p, both as a line and as the index of an entry.
pub(crate) struct ScaledMatrix {
    arithmetic: Arithmetic,
    pub matrix: DeviceMatrix,
    starts: Vec<u32>,
    /// For each node, its entries of −B at earlier nodes. Those at later nodes follow them.
    couplings: Vec<Range<u32>>,
    owners: Buffer,
    /// The same matrix with S and D the identity.
    pub unscaled: DeviceMatrix,
    pub scales: Buffer,
}

impl ScaledMatrix {
    pub(crate) fn new(stream: &mut Stream, system: &System, arithmetic: Arithmetic) -> Result<Self, Failure> {
        let ncols = system.ncols();
        let (mut starts, mut couplings) = (vec![0], Vec::new());
        let (mut owners, mut indices, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let mut push = |line: usize, entries: &mut dyn Iterator<Item = (usize, f64)>| {
            for (index, value) in entries {
                owners.push(line as u32);
                indices.push(index as u32);
                values.push(value);
            }
            indices.len() as u32
        };
        for column in 0..ncols {
            starts.push(push(column, &mut system.columns.entries(column).map(|(node, value)| (ncols + node, value))));
        }
        for node in 0..system.nodes() {
            let line = ncols + node;
            let row = system.rows.entries(node);
            let first = push(line, &mut row.clone().filter(|&(column, _)| system.node_of_column[column] == NONE));
            let mut coupled: Vec<(usize, f64)> = match system.column_of_node[node] {
                NONE => {
                    let kept = row.map(|(column, value)| (system.node_of_column[column], value));
                    kept.filter(|&(other, _)| other != NONE).map(|(other, value)| (other as usize, value)).collect()
                }
                column => system.columns.entries(column as usize).collect(),
            };
            coupled.sort_unstable_by_key(|&(other, _)| other);
            couplings.push(first..first + coupled.partition_point(|&(other, _)| other < node) as u32);
            starts.push(push(line, &mut coupled.into_iter().map(|(other, value)| (ncols + other, -value))));
        }
        let matrix = DeviceMatrix::new(stream, arithmetic, &indices)?;
        Ok(Self {
            arithmetic,
            starts,
            couplings,
            owners: stream.buffer_of(&owners)?,
            unscaled: matrix.with_values(stream.buffer_of_numbers(arithmetic, values.len(), |entry| values[entry])?),
            matrix,
            scales: stream.buffer(arithmetic.bytes(2 * (ncols + system.nodes())))?,
        })
    }

    fn ncols(&self) -> usize {
        self.starts.len() - 1 - self.couplings.len()
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.starts[self.starts.len() - 1] as usize
    }

    /// Every line, with its number.
    pub(crate) fn lines(&self) -> impl Iterator<Item = (u32, Range<u32>)> {
        (0..).zip(self.starts.windows(2).map(|ends| ends[0]..ends[1]))
    }

    /// For each node, the entries whose squares make up its reference size: those of C, and those of −B at earlier
    /// nodes.
    pub(crate) fn reference_entries(&self) -> impl Iterator<Item = (u32, [Range<u32>; 2])> {
        self.rows()
            .zip(&self.couplings)
            .map(|((node, row), earlier)| (node, [row.start..earlier.start, earlier.clone()]))
    }

    /// The lines of [C, −B], numbered by node.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (u32, Range<u32>)> {
        (0..).zip(self.starts[self.ncols()..].windows(2).map(|ends| ends[0]..ends[1]))
    }

    /// The nonempty lines of Cᵀ and of −B. Their products read only the nodes' entries of a vector.
    pub(crate) fn transposed_rows(&self, system: &System) -> impl Iterator<Item = (u32, Range<u32>)> {
        let ncols = self.ncols();
        let line = move |line: usize| match line.checked_sub(ncols) {
            Some(node) => self.couplings[node].start..self.starts[line + 1],
            None if system.node_of_column[line] == NONE => self.starts[line]..self.starts[line + 1],
            None => 0..0,
        };
        (0..).zip((0..self.starts.len() - 1).map(line)).filter(|(_, entries)| !entries.is_empty())
    }

    /// The launch that scales the entries, and copies those of the columns to the start of `factor`.
    pub(crate) fn scaling(
        &self,
        stream: &mut Stream,
        factor: &Buffer,
        stored: Arithmetic,
    ) -> Result<Vec<Launch>, Failure> {
        let entries = self.nonzeros() as u32;
        let mut list = WorkList::new(self.starts[self.ncols()], &[]);
        for begin in (0..entries).step_by(ENTRIES_IN_A_TASK) {
            let end = entries.min(begin + ENTRIES_IN_A_TASK as u32);
            list.push_task([begin, end, 0, 0], Cost::of_entries((end - begin) as usize, 10));
        }
        let buffers =
            [&self.owners, &self.matrix.indices, &self.unscaled.values, &self.scales, &self.matrix.values, factor];
        let shader = Shader { kernel: Kernel::Scale, real: self.arithmetic, stored };
        stream.prepare([Work { shader, list, buffers: buffers.map(Buffer::clone).to_vec() }])
    }

    pub(crate) fn set_scales(&self, stream: &mut Stream, scales: &Scales) -> Result<(), Failure> {
        let Scales { columns, nodes, .. } = scales;
        stream.write_items(&self.scales, 0, columns.len() + nodes.len(), |line| {
            let scale = columns.get(line).copied().unwrap_or_else(|| nodes[line - columns.len()]);
            let exponent = binary_exponent(scale);
            let [first, second] = self.arithmetic.to_words(scale * power_of_two(-exponent));
            [first, second, exponent as u32, 0]
        })
    }
}

/// ⌊log₂|value|⌋, kept within what [`power_of_two`] can undo.
pub(crate) fn binary_exponent(value: f64) -> i32 {
    ((value.to_bits() >> 52 & 0x7ff) as i32 - 1023).clamp(-960, 960)
}

pub(crate) fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}
