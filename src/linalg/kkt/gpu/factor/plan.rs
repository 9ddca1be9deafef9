//! Plans all the work of a factorisation and of its triangular solves. Planning runs on the host and needs no device.

use super::bands::Bands;
use super::layout::Layout;
use super::panels::PanelWork;
use super::substitution::{self, Block, Dispatch, Vectors};
use super::updates::{Grain, Update};
use super::{elimination, product};
use crate::backend::gpu::{Arithmetic, Failure, Kernel, Source, WorkList};
use crate::linalg::kkt::symbolic::Symbolic;
use crate::runtime::{Context, Stop};

/// The host memory for planning the triangular solves, per row of each panel.
const BYTES_OF_A_ROW: u64 = 128;

/// A buffer that a kernel binds.
#[derive(Clone, Copy)]
pub(super) enum Binding {
    Segment(usize),
    /// The inverses of a segment's bands.
    Inverse(usize),
    Parts,
    Pattern,
    Halted,
    Vectors,
}

/// One kernel's work.
pub(super) struct KernelWork<List = WorkList> {
    pub kernel: Kernel,
    pub list: List,
    pub bindings: Vec<Binding>,
}

impl KernelWork {
    /// Binds as many of `bindings` as the kernel takes, from the first on.
    fn new(kernel: Kernel, list: WorkList, bindings: &[Binding]) -> Self {
        Self { kernel, list, bindings: bindings[..kernel.writes().len()].to_vec() }
    }

    fn of_update(Update { moment, grain, list, .. }: Update) -> Self {
        let (target, earlier) = (moment.target_segment as usize, moment.source_segment as usize);
        let source = if target == earlier { Source::Same } else { Source::Earlier };
        let kernel = match grain {
            Grain::Entries => Kernel::UpdateEntries(source),
            Grain::Tiles => Kernel::UpdateTiles(source),
            Grain::Parts => Kernel::AddParts,
        };
        Self::new(kernel, list, &[Binding::Segment(target), Binding::Parts, Binding::Segment(earlier)])
    }
}

pub(crate) struct Plan<'a> {
    pub(super) layout: Layout<'a>,
    pub(super) bands: Bands,
    /// Clears the factor, and sums K into it.
    pub(super) product: Vec<KernelWork>,
    /// Turns K into L, and inverts its bands.
    pub(super) elimination: Vec<KernelWork>,
    /// The size of [`Binding::Parts`].
    pub(super) part_numbers: usize,
}

impl<'a> Plan<'a> {
    /// `limit` is the most bytes in one buffer. The plan serves every arithmetic, so it makes room for the widest.
    pub(crate) fn new(symbolic: &'a Symbolic, limit: u64, context: &Context) -> Result<Self, Failure> {
        let number = Arithmetic::F64.bytes(1);
        let layout = Layout::new(symbolic, limit, number)?;
        // If the plan exceeds the memory limit, only the GPU is given up; the solve can go on.
        let failure = |stop| match stop {
            Stop::MemoryLimit(bytes) => Failure::OverLimit { bytes, limit: context.memory.bytes() },
            stop => stop.into(),
        };
        let rows: u64 = layout.panels.list.iter().map(|panel| u64::from(panel.nrows)).sum();
        context.memory.allow(BYTES_OF_A_ROW * rows).map_err(failure)?;
        let ((sums, updates), bands) = rayon::join(
            || rayon::join(|| product::plan(&layout, context), || elimination::plan_updates(&layout, context)),
            || Bands::new(&layout, limit / number),
        );
        let (sums, updates) = (sums.map_err(failure)?, updates.map_err(failure)?);
        let part_numbers = sums.iter().chain(&updates).map(|update| update.part_numbers as usize).max().unwrap_or(0);

        let clear = |segment: usize| {
            let head = if segment == 0 { layout.one() as usize + 1 + symbolic.system.nodes() } else { 0 };
            KernelWork::new(
                Kernel::Clear,
                WorkList::clearing(head..layout.segments[segment].size),
                &[Binding::Segment(segment)],
            )
        };
        let product =
            (0..layout.segments.len()).map(clear).chain(sums.into_iter().map(KernelWork::of_update)).collect();

        let mut updates = updates.into_iter().peekable();
        let mut elimination = Vec::new();
        let mut work = PanelWork::new(&layout);
        let mut levels = elimination::levels(&layout).into_iter().peekable();
        while let Some(((segment, level), panels)) = levels.next() {
            let is_due = |update: &Update| (update.moment.source_segment, update.moment.level) <= (segment, level);
            elimination.extend(std::iter::from_fn(|| updates.next_if(is_due)).map(KernelWork::of_update));
            let ends_segment = levels.peek().is_none_or(|next| next.0.0 != segment);
            let lists = [work.level(&panels)].into_iter().chain(ends_segment.then(|| work.rest()));
            let bindings = [Binding::Segment(segment as usize)];
            elimination.extend(lists.map(|list| KernelWork::new(Kernel::FactorPanels, list, &bindings)));
        }
        for segment in 0..layout.segments.len() {
            let bindings = [Binding::Segment(segment), Binding::Pattern, Binding::Inverse(segment)];
            let lists = bands.inversion(&layout, segment).into_iter();
            elimination.extend(lists.map(|list| KernelWork::new(Kernel::Invert, list, &bindings)));
        }
        Ok(Self { layout, bands, product, elimination, part_numbers })
    }

    /// A bound on the terms in one product of the triangular solves.
    pub(crate) fn most_terms(&self) -> usize {
        self.layout.segments.iter().map(|segment| segment.size).chain(self.bands.sizes.clone()).max().unwrap_or(0)
    }

    /// Both triangular solves.
    pub(super) fn solves(&self, vectors: Vectors) -> Vec<KernelWork> {
        let work = |Dispatch { segment, block, is_forward, list }| {
            let kernel = if is_forward { Kernel::SolveForward } else { Kernel::SolveBackward };
            let matrix = if block == Block::Inverse { Binding::Inverse(segment) } else { Binding::Segment(segment) };
            KernelWork::new(kernel, list, &[Binding::Halted, matrix, Binding::Vectors, Binding::Pattern])
        };
        substitution::plan(&self.layout, &self.bands, vectors).into_iter().map(work).collect()
    }
}
