// Adds to the factor the parts of sums that were too long for one workgroup, in a fixed order.
// A task is up to 32 adjacent entries: (the first entry, its first part, the parts per entry, a mask of the entries).

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;
@group(0) @binding(2) var<storage, read> parts: array<Real>;

@compute @workgroup_size(TILE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    if ((task.w >> thread) & 1u) == 0u { return; }
    var sum = factor[task.x + thread];
    for (var part = 0u; part < task.z; part++) { sum = add(sum, parts[task.y + part * TILE + thread]); }
    factor[task.x + thread] = sum;
}
