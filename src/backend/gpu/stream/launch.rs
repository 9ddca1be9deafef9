//! Turns work lists into dispatches.

use rayon::prelude::*;
use wgpu::Buffer;

use super::{SUBMIT_SECONDS, Stream};
use crate::backend::gpu::{Arithmetic, Cost, Failure, MOST_GROUPS, Rates, Record, Session, Shader, WorkList};

/// Small work lists share buffers of this size.
const LIST_BUFFER_BYTES: u64 = 16 << 20;

/// A kernel with its work list, not yet on the device.
pub(crate) struct Work {
    pub shader: Shader,
    pub list: WorkList,
    /// The kernel's bindings from 1 on.
    pub buffers: Vec<Buffer>,
}

/// A work list on the device, which any arithmetic of its kernel may run.
pub(crate) struct DeviceList {
    buffer: Buffer,
    offset: u64,
    bytes: u64,
    costs: Vec<Cost>,
}

/// A dispatch, ready to be recorded any number of times.
#[derive(Clone)]
pub(crate) struct Launch {
    pub(crate) shader: Shader,
    pub(crate) pipeline: wgpu::ComputePipeline,
    pub(crate) bindings: wgpu::BindGroup,
    pub(crate) groups: u32,
    pub(crate) cost: Cost,
    /// The generous estimate of its time, from the device's rates.
    pub(crate) seconds: f64,
}

impl Rates {
    /// The expected seconds of some launches.
    pub(crate) fn forecast_launches(&self, launches: &[&[Launch]]) -> f64 {
        let forecast = |Launch { shader, cost, .. }: &Launch| self.forecast(shader.kernel, *cost, shader.real);
        launches.iter().copied().flatten().map(forecast).sum()
    }

    /// The cost of each dispatch that `list` would take.
    pub(crate) fn cut(&self, list: &WorkList, arithmetic: Arithmetic) -> impl Iterator<Item = Cost> + use<> {
        dispatches(list.costs(), self, arithmetic).into_iter().map(|(_, cost)| cost)
    }
}

/// Cuts a list's tasks into dispatches that each fit a submit, and returns the tasks and the cost of each. Tasks are
/// independent, so the cuts change no result.
fn dispatches(costs: &[Cost], rates: &Rates, arithmetic: Arithmetic) -> Vec<(usize, Cost)> {
    let mut dispatches = Vec::new();
    let mut count = 0;
    let mut total = Cost::default();
    for &cost in costs {
        if count == MOST_GROUPS || count > 0 && rates.seconds(total.beside(cost), arithmetic) > SUBMIT_SECONDS {
            dispatches.push((count, total));
            count = 0;
            total = Cost::default();
        }
        count += 1;
        total = total.beside(cost);
    }
    dispatches.extend((count > 0).then_some((count, total)));
    dispatches
}

impl Stream<'_> {
    /// Uploads the work lists and makes the bind groups. Work without tasks gives no launch.
    pub(crate) fn prepare(&mut self, work: impl IntoIterator<Item = Work>) -> Result<Vec<Launch>, Failure> {
        let lists = self.upload(work.into_iter().map(|work| (work.list, (work.shader, work.buffers))))?;
        let launches = lists.iter().map(|(list, (shader, buffers))| self.bind(*shader, list, buffers));
        Ok(launches.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// Uploads the lists that have tasks, and returns each with its tag.
    pub(crate) fn upload<T>(
        &mut self,
        lists: impl IntoIterator<Item = (WorkList, T)>,
    ) -> Result<Vec<(DeviceList, T)>, Failure> {
        let alignment = self.session.gpu.device.limits().min_storage_buffer_offset_alignment as u64;
        let padded = |list: &WorkList| list.bytes().next_multiple_of(alignment);
        let mut lists = lists.into_iter().filter(|(list, _)| !list.costs().is_empty()).peekable();
        let mut uploaded = Vec::new();
        while let Some(first) = lists.next() {
            self.context.cancel.check()?;
            let mut bytes = padded(&first.0);
            let mut batch = vec![first];
            while let Some(next) = lists.next_if(|next| bytes + padded(&next.0) <= LIST_BUFFER_BYTES) {
                bytes += padded(&next.0);
                batch.push(next);
            }
            let buffer = self.buffer(bytes)?;
            let mut words = vec![0; bytes as usize / 4];
            let (mut rest, mut offset) = (&mut words[..], 0);
            let rooms: Vec<_> =
                batch.iter().filter_map(|it| rest.split_off_mut(..padded(&it.0) as usize / 4)).collect();
            let lists: Vec<_> = batch.iter().map(|it| &it.0).collect();
            (lists, rooms).into_par_iter().for_each(|(list, room)| list.write_to(room));
            for (list, tag) in batch {
                let (bytes, next) = (list.bytes(), offset + padded(&list));
                uploaded.push((DeviceList { buffer: buffer.clone(), offset, bytes, costs: list.into_costs() }, tag));
                offset = next;
            }
            self.write(&buffer, 0, &words)?;
        }
        Ok(uploaded)
    }

    /// The dispatches that run a shader over a list. `buffers` are its bindings from 1 on.
    pub(crate) fn bind(&self, shader: Shader, list: &DeviceList, buffers: &[Buffer]) -> Result<Vec<Launch>, Failure> {
        let Session { gpu, rates, .. } = &self.session;
        let pipeline = gpu.pipeline(shader, self.session.tries_fusing)?;
        // A workgroup finds its task by counting back from the end of the binding.
        let mut bytes = list.bytes;
        let launch = |(tasks, cost): (usize, Cost)| {
            let size = wgpu::BufferSize::new(bytes);
            bytes -= (tasks * size_of::<Record>()) as u64;
            let list = wgpu::BufferBinding { buffer: &list.buffer, offset: list.offset, size };
            let entries: Vec<_> = std::iter::once(wgpu::BindingResource::Buffer(list))
                .chain(buffers.iter().map(Buffer::as_entire_binding))
                .zip(0..)
                .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
                .collect();
            let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
            let pipeline = pipeline.handle.clone();
            let bindings = gpu.device.create_bind_group(&descriptor);
            Launch { shader, pipeline, bindings, groups: tasks as u32, cost, seconds: rates.seconds(cost, shader.real) }
        };
        Ok(dispatches(&list.costs, rates, shader.real).into_iter().map(launch).collect())
    }
}

#[test]
fn a_dispatch_is_cut_by_its_precision_and_its_bytes() {
    let count = |cost: Cost, arithmetic| {
        let cuts = dispatches(&vec![cost; 10_000], &Rates::SLOW_HARDWARE, arithmetic);
        assert_eq!(cuts.iter().map(|cut| cut.0).sum::<usize>(), 10_000);
        assert!(cuts.iter().all(|cut| Rates::SLOW_HARDWARE.seconds(cut.1, arithmetic) <= SUBMIT_SECONDS), "{cuts:?}");
        cuts.len()
    };
    // 2e9 flops take 0.04 s in f32, and 0.5 s in df64.
    let tile = Cost { multiply_adds: 100_000, ..Cost::default() };
    assert_eq!((count(tile, Arithmetic::F32), count(tile, Arithmetic::Df64)), (1, 11));
    // 8 GB take 0.4 s, with no arithmetic at all.
    assert_eq!(count(Cost { numbers: 100_000, ..Cost::default() }, Arithmetic::Df64), 9);
}
