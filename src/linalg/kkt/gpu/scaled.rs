//! The KKT system as stored on the device, scaled so that every number fits the exponent range of f32.
//!
//! Let D = Θ^½ on the eliminated columns, and let S be 1 / √(reference size) for each node. The unknowns are u = D⁻¹dx
//! and S⁻¹y. The scaled K is C Cᵀ + B + a diagonal term, where C = S A D and B couples the kept columns to the rows. No
//! entry of the scaled K exceeds one in magnitude.

use std::ops::Range;

use rayon::prelude::*;
use wgpu::Buffer;

use crate::backend::gpu::{Arithmetic, Cost, Failure, GROUP_SIZE, Kernel, Launch, Shader, Stream, Work, WorkList};
use crate::linalg::codes::Codes;
use crate::linalg::gpu_matrix::{DeviceMatrix, Layout};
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
    pub unscaled: Unscaled,
    /// The lines of [C, −B], whose sums go to their nodes.
    pub rows: DeviceMatrix,
    /// The nonempty lines of Cᵀ and of −B. Their products read only the nodes' entries of a vector.
    pub transposed_rows: DeviceMatrix,
    /// The entries of those two, and then the columns in order, which the factor takes.
    copies: Vec<Entries>,
    pub scales: Buffer,
}

/// The same matrix on the host, with S and D the identity.
pub(crate) struct Unscaled {
    arithmetic: Arithmetic,
    starts: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// For each node, its entries of −B at earlier nodes. Those at later nodes follow them.
    couplings: Vec<Range<u32>>,
}

/// Some entries of one line, and where their sum goes.
pub(crate) struct Part {
    line: u32,
    entries: Range<u32>,
    output: u32,
}

/// Entries on the device, as `scale.wgsl` binds them.
struct Entries {
    count: usize,
    owners: Buffer,
    indices: Buffer,
    unscaled: Buffer,
    scaled: Buffer,
}

impl Unscaled {
    fn new(system: &System, arithmetic: Arithmetic) -> Self {
        let ncols = system.ncols();
        let mut starts = system.columns.starts().to_vec();
        let mut indices: Vec<_> = system.columns.indices().par_iter().map(|node| ncols as u32 + node).collect();
        let (mut values, mut couplings) = (system.columns.values().to_vec(), Vec::new());
        let mut push = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
            for (index, value) in entries {
                indices.push(index as u32);
                values.push(value);
            }
            indices.len() as u32
        };
        for node in 0..system.nodes() {
            let row = system.rows.entries(node);
            let first = push(&mut row.clone().filter(|&(column, _)| system.node_of_column[column] == NONE));
            let mut coupled: Vec<(usize, f64)> = match system.column_of_node[node] {
                NONE => {
                    let kept = row.map(|(column, value)| (system.node_of_column[column], value));
                    kept.filter(|&(other, _)| other != NONE).map(|(other, value)| (other as usize, value)).collect()
                }
                column => system.columns.entries(column as usize).collect(),
            };
            coupled.sort_unstable_by_key(|&(other, _)| other);
            couplings.push(first..first + coupled.partition_point(|&(other, _)| other < node) as u32);
            starts.push(push(&mut coupled.into_iter().map(|(other, value)| (ncols + other, -value))));
        }
        Self { arithmetic, starts, indices, values, couplings }
    }

    fn ncols(&self) -> usize {
        self.starts.len() - 1 - self.couplings.len()
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.values.len()
    }

    /// Every line, whose sum goes to its number.
    pub(crate) fn lines(&self) -> impl Iterator<Item = Part> {
        (0..).zip(self.starts.windows(2)).map(|(line, ends)| Part { line, entries: ends[0]..ends[1], output: line })
    }

    /// The lines of [C, −B], whose sums go to their nodes.
    fn rows(&self) -> impl Iterator<Item = Part> {
        (0..).zip(self.lines().skip(self.ncols())).map(|(node, line)| Part { output: node, ..line })
    }

    /// For each node, the entries whose squares make up its reference size: those of C, or those of −B at earlier
    /// nodes.
    pub(crate) fn reference_entries(&self, are_coupled: bool) -> impl Iterator<Item = Part> {
        let part = move |(row, earlier): (Part, &Range<u32>)| Part {
            entries: if are_coupled { earlier.clone() } else { row.entries.start..earlier.start },
            ..row
        };
        self.rows().zip(&self.couplings).map(part).filter(|part| !part.entries.is_empty())
    }

    fn transposed_rows(&self, system: &System) -> impl Iterator<Item = Part> {
        let part = |whole: Part| match (whole.line as usize).checked_sub(self.ncols()) {
            Some(node) => Some(Part { entries: self.couplings[node].start..whole.entries.end, ..whole }),
            None => (system.node_of_column[whole.line as usize] == NONE).then_some(whole),
        };
        self.lines().filter_map(part).filter(|part| !part.entries.is_empty())
    }

    /// Uploads `parts` for products.
    pub(crate) fn upload(
        &self,
        stream: &mut Stream,
        parts: impl Iterator<Item = Part>,
    ) -> Result<DeviceMatrix, Failure> {
        let codes = Codes::new(&self.values, self.starts.len());
        self.upload_parts(stream, &parts.collect::<Vec<_>>(), codes.as_ref())
    }

    fn upload_parts(
        &self,
        stream: &mut Stream,
        parts: &[Part],
        codes: Option<&Codes>,
    ) -> Result<DeviceMatrix, Failure> {
        let layout = Layout::new(parts.len(), |part| parts[part].entries.len());
        let index = |part: usize, entry: usize| self.indices[parts[part].entries.start as usize + entry];
        let value = |part: usize, entry: usize| self.values[parts[part].entries.start as usize + entry];
        DeviceMatrix::new(stream, &layout, self.arithmetic, codes, index, value)?
            .with_outputs(stream, |part| parts[part].output)
    }
}

impl ScaledMatrix {
    pub(crate) fn new(stream: &mut Stream, system: &System, arithmetic: Arithmetic) -> Result<Self, Failure> {
        let unscaled = Unscaled::new(system, arithmetic);
        let mut copies = Vec::new();
        let mut upload = |parts: Vec<Part>| {
            let mut matrix = unscaled.upload_parts(stream, &parts, None)?;
            for number in 0..matrix.blocks.len() {
                let owners = matrix.beside(stream, &matrix.blocks[number], |slot| parts[slot.line].line)?;
                let block = &mut matrix.blocks[number];
                let scaled = stream.buffer(block.values.size())?;
                let unscaled = std::mem::replace(&mut block.values, scaled.clone());
                copies.push(Entries { count: block.slots(), owners, indices: block.indices.clone(), unscaled, scaled });
            }
            Ok::<_, Failure>(matrix)
        };
        let rows = upload(unscaled.rows().collect())?;
        let transposed_rows = upload(unscaled.transposed_rows(system).collect())?;
        let count = system.columns.nonzeros();
        let columns = unscaled.lines().take(system.ncols());
        let owners: Vec<_> = columns.flat_map(|column| column.entries.map(move |_| column.line)).collect();
        copies.push(Entries {
            count,
            owners: stream.buffer_of(&owners)?,
            indices: stream.buffer_of(&unscaled.indices[..count])?,
            unscaled: stream.buffer_of_numbers(arithmetic, count, |entry| unscaled.values[entry])?,
            scaled: stream.buffer(0)?,
        });
        let scales = stream.buffer(arithmetic.bytes(2 * (system.ncols() + system.nodes())))?;
        Ok(Self { unscaled, rows, transposed_rows, copies, scales })
    }

    /// The launches that scale the entries, and put those of the columns at the start of `factor`.
    pub(crate) fn scaling(
        &self,
        stream: &mut Stream,
        factor: &Buffer,
        stored: Arithmetic,
    ) -> Result<Vec<Launch>, Failure> {
        let work = |(number, entries): (usize, &Entries)| {
            let mut list = WorkList::new((number + 1 == self.copies.len()).into(), &[]);
            for begin in (0..entries.count).step_by(ENTRIES_IN_A_TASK) {
                let end = entries.count.min(begin + ENTRIES_IN_A_TASK);
                list.push_task([begin as u32, end as u32, 0, 0], Cost::of_entries(end - begin, 10));
            }
            let buffers = [&entries.owners, &entries.indices, &entries.unscaled, &self.scales, &entries.scaled, factor];
            let shader = Shader { kernel: Kernel::Scale, real: self.unscaled.arithmetic, stored };
            Work { shader, list, buffers: buffers.map(Buffer::clone).to_vec() }
        };
        stream.prepare(self.copies.iter().enumerate().map(work))
    }

    pub(crate) fn set_scales(&self, stream: &mut Stream, scales: &Scales) -> Result<(), Failure> {
        let Scales { columns, nodes, .. } = scales;
        stream.write_items(&self.scales, 0, columns.len() + nodes.len(), |line| {
            let scale = columns.get(line).copied().unwrap_or_else(|| nodes[line - columns.len()]);
            let exponent = binary_exponent(scale);
            let [first, second] = self.unscaled.arithmetic.to_words(scale * power_of_two(-exponent));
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
