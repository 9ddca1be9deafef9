// Updates too thin for a tile. A task is a round of lines, each an entry of the factor with a range of terms.
// A term is the inner product of two rows of a source: (one row, the other, the stride, the length | ADDS).

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

const ADDS = 0x80000000u;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let share = share_of(batch, thread);
    var sum = Real();
    for (var index = share.line.x + share.lane; index < share.line.y; index += share.lanes) {
        let term = list[index];
        let direction = select(-1.0, 1.0, term.w >= ADDS);
        let end = (term.w & ~ADDS) * term.z;
        for (var offset = 0u; offset < end; offset += term.z) {
            sum = multiply_add(shifted(source(term.x + offset), direction), source(term.y + offset), sum);
        }
    }
    sum = sum_lanes(batch, thread, sum);
    if share.leads { factor[share.line.z] = add(factor[share.line.z], sum); }
}
