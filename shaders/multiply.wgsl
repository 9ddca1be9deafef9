// A sparse matrix times a vector. A task is a round of lines; record 1 is (where the input starts, and the output).

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> indices: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<Real>;
@group(0) @binding(4) var<storage, read_write> vectors: array<Real>;

fn term(entry: u32, starts: vec4<u32>) -> Term { return Term(values[entry], vectors[starts.x + indices[entry]]); }

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let starts = list[1];
    if halted != 0u { return; }
    let share = share_of(batch, thread);
    let sum = sum_line(batch, thread, share, starts);
    if share.leads { vectors[select(starts.y, 0u, (batch.w & ARE_PARTS) != 0u) + share.line.z] = sum; }
}
