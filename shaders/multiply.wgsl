// A sparse matrix times a vector. A task is a round of lines; record 1 is (where the input starts, and the output).

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> indices: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<Real>;
@group(0) @binding(4) var<storage, read_write> vectors: array<Real>;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if halted != 0u { return; }
    let batch = take_task(group);
    let share = share_of(batch, thread);
    let starts = list[1];
    var sum = Real();
    for (var entry = share.line.x + share.lane; entry < share.line.y; entry += share.lanes) {
        sum = multiply_add(values[entry], vectors[starts.x + indices[entry]], sum);
    }
    sum = sum_lanes(batch, thread, sum);
    if share.leads { vectors[starts.y + share.line.z] = sum; }
}
