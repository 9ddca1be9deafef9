//! Turns work lists into dispatches.

use wgpu::Buffer;

use super::{SUBMIT_SECONDS, Stream};
use crate::backend::gpu::Arithmetic;
use crate::backend::gpu::Failure;
use crate::backend::gpu::Rates;
use crate::backend::gpu::Shader;
use crate::backend::gpu::{Cost, MOST_GROUPS, Record, WorkList};

/// Small work lists share buffers of this size.
const LIST_BUFFER_BYTES: u64 = 16 << 20;

/// A kernel with its work list, not yet on the device.
pub(crate) struct Work {
    pub shader: Shader,
    pub list: WorkList,
    /// The kernel's bindings from 1 on.
    pub buffers: Vec<Buffer>,
}

/// A dispatch, ready to be recorded any number of times.
pub(crate) struct Launch {
    pub(crate) shader: Shader,
    pub(crate) pipeline: wgpu::ComputePipeline,
    pub(crate) bindings: wgpu::BindGroup,
    pub(crate) groups: u32,
    /// The estimated time, from the device's rates.
    pub(crate) seconds: f64,
}

/// Cuts a list's tasks into dispatches that each fit a submit, and returns the tasks and the seconds of each. Tasks are
/// independent, so the cuts change no result.
fn dispatches(costs: &[Cost], rates: &Rates, arithmetic: Arithmetic) -> Vec<(usize, f64)> {
    let mut dispatches = Vec::new();
    let (mut count, mut total) = (0, Cost::default());
    for &cost in costs {
        if count == MOST_GROUPS || count > 0 && rates.seconds(total.beside(cost), arithmetic) > SUBMIT_SECONDS {
            dispatches.push((count, rates.seconds(total, arithmetic)));
            (count, total) = (0, Cost::default());
        }
        (count, total) = (count + 1, total.beside(cost));
    }
    dispatches.extend((count > 0).then(|| (count, rates.seconds(total, arithmetic))));
    dispatches
}

impl Stream<'_> {
    /// Uploads the work lists and makes the bind groups. Work without tasks is dropped.
    pub(crate) fn prepare(&mut self, work: impl IntoIterator<Item = Work>) -> Result<Vec<Launch>, Failure> {
        let alignment = self.session.gpu.device.limits().min_storage_buffer_offset_alignment as u64;
        let padded = |work: &Work| work.list.bytes().next_multiple_of(alignment);
        let mut work = work.into_iter().filter(|work| !work.list.costs().is_empty()).peekable();
        let mut launches = Vec::new();
        while let Some(first) = work.next() {
            self.context.cancel.check()?;
            let mut bytes = padded(&first);
            let mut batch = vec![first];
            while let Some(next) = work.next_if(|next| bytes + padded(next) <= LIST_BUFFER_BYTES) {
                bytes += padded(&next);
                batch.push(next);
            }
            let lists = self.buffer(bytes)?;
            let mut words = Vec::with_capacity(bytes as usize / 4);
            for work in batch {
                let offset = 4 * words.len() as u64;
                self.bind(&work, &lists, offset, &mut launches)?;
                work.list.append_to(&mut words);
                words.resize((offset + padded(&work)) as usize / 4, 0);
            }
            self.write(&lists, 0, &words)?;
        }
        Ok(launches)
    }

    /// Appends the dispatches of `work`, whose list starts at `offset`.
    fn bind(&self, work: &Work, lists: &Buffer, offset: u64, launches: &mut Vec<Launch>) -> Result<(), Failure> {
        let gpu = &self.session.gpu;
        let pipeline = gpu.pipeline(work.shader)?;
        // A workgroup finds its task by counting back from the end of the binding.
        let mut bytes = work.list.bytes();
        for (tasks, seconds) in dispatches(work.list.costs(), &self.session.rates, work.shader.real) {
            let list = wgpu::BufferBinding { buffer: lists, offset, size: wgpu::BufferSize::new(bytes) };
            let entries: Vec<_> = std::iter::once(wgpu::BindingResource::Buffer(list))
                .chain(work.buffers.iter().map(Buffer::as_entire_binding))
                .zip(0..)
                .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
                .collect();
            let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
            let (pipeline, bindings) = (pipeline.handle.clone(), gpu.device.create_bind_group(&descriptor));
            launches.push(Launch { shader: work.shader, pipeline, bindings, groups: tasks as u32, seconds });
            bytes -= (tasks * size_of::<Record>()) as u64;
        }
        Ok(())
    }
}

#[test]
fn a_dispatch_is_cut_by_its_precision_and_its_bytes() {
    let count = |cost: Cost, arithmetic| {
        let cuts = dispatches(&vec![cost; 10_000], &Rates::SLOW_HARDWARE, arithmetic);
        assert_eq!(cuts.iter().map(|cut| cut.0).sum::<usize>(), 10_000);
        assert!(cuts.iter().all(|cut| cut.1 <= SUBMIT_SECONDS), "{cuts:?}");
        cuts.len()
    };
    // 2e9 flops take 0.04 s in f32, and 0.5 s in df64.
    let tile = Cost { multiply_adds: 100_000, ..Cost::default() };
    assert_eq!((count(tile, Arithmetic::F32), count(tile, Arithmetic::Df64)), (1, 11));
    // 8 GB take 0.4 s, with no arithmetic at all.
    assert_eq!(count(Cost { numbers: 100_000, ..Cost::default() }, Arithmetic::Df64), 9);
}
