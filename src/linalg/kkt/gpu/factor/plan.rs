//! Plans all the work of a factorisation and of its triangular solves. Planning runs on the host and needs no device.

use super::layout::{Layout, Target};
use super::substitution::{self, Dispatch, Vectors};
use super::updates::{Grain, Update};
use super::{elimination, panels, product};
use crate::backend::gpu::{Failure, Kernel, Source, WorkList};
use crate::linalg::kkt::symbolic::Symbolic;
use crate::linalg::tasks;
use crate::runtime::{Context, Stop};

/// The host memory for planning the triangular solves, per row of each panel.
const BYTES_OF_A_ROW: u64 = 128;

/// A buffer that a kernel binds.
#[derive(Clone, Copy)]
pub(super) enum Binding {
    Segment(usize),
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

    fn of_solve(Dispatch { segment, kernel, list }: Dispatch) -> Self {
        Self::new(kernel, list, &[Binding::Halted, Binding::Segment(segment), Binding::Vectors, Binding::Pattern])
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
    /// Clears the factor, and sums K into it.
    pub(super) product: Vec<KernelWork>,
    /// Turns K into L, and inverts its bands.
    pub(super) elimination: Vec<KernelWork>,
    /// Both triangular solves.
    pub(super) solves: Vec<KernelWork>,
    /// The size of [`Binding::Parts`].
    pub(super) part_numbers: usize,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(
        symbolic: &'a Symbolic,
        target: Target,
        vectors: Vectors,
        context: &Context,
    ) -> Result<Self, Failure> {
        let layout = Layout::new(symbolic, target)?;
        // If the plan exceeds the memory limit, only the GPU is given up; the solve can go on.
        let failure = |stop| match stop {
            Stop::MemoryLimit(bytes) => Failure::OverLimit { bytes, limit: context.memory.bytes() },
            stop => stop.into(),
        };
        let rows: u64 = layout.places.iter().map(|place| u64::from(place.stride)).sum();
        context.memory.allow(BYTES_OF_A_ROW * rows).map_err(failure)?;
        let levels = elimination::levels(&layout);
        let ((sums, updates), (panels, solves)) = rayon::join(
            || rayon::join(|| product::plan(&layout, context), || elimination::plan_updates(&layout, &levels, context)),
            || {
                rayon::join(
                    || tasks::map(&levels, |level| panels::plan(&layout, level)),
                    || substitution::plan(&layout, vectors),
                )
            },
        );
        let (sums, updates) = (sums.map_err(failure)?, updates.map_err(failure)?);
        let part_numbers = sums.iter().chain(&updates).map(|update| update.part_numbers as usize).max().unwrap_or(0);

        let clear = |segment: usize| {
            let head = if segment == 0 { layout.one() as usize + 1 + symbolic.system.nodes() } else { 0 };
            KernelWork::new(
                Kernel::Clear,
                WorkList::clearing(head..layout.segment_sizes[segment]),
                &[Binding::Segment(segment)],
            )
        };
        let product =
            (0..layout.segment_sizes.len()).map(clear).chain(sums.into_iter().map(KernelWork::of_update)).collect();

        let mut updates = updates.into_iter().peekable();
        let mut elimination = Vec::new();
        for (level, list) in levels.iter().zip(panels) {
            let place = layout.places[level[0]];
            let now = (place.stage.segment, place.level);
            let is_due = |update: &Update| (update.moment.source_segment, update.moment.level) <= now;
            elimination.extend(std::iter::from_fn(|| updates.next_if(is_due)).map(KernelWork::of_update));
            elimination.push(KernelWork::new(Kernel::FactorPanels, list, &[Binding::Segment(now.0 as usize)]));
        }
        let solves = solves.into_iter().map(KernelWork::of_solve).collect();
        Ok(Self { layout, product, elimination, solves, part_numbers })
    }

    /// A bound on the terms in one product of the triangular solves.
    pub(crate) fn most_terms(&self) -> usize {
        self.layout.segment_sizes.iter().copied().max().unwrap_or(0)
    }
}
