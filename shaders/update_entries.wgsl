// Updates too thin for a tile. A task is a round of lines, each an entry of the factor with a range of terms.
// A term is the inner product of two rows of a source: (one row, the other, the stride, the length | ADDS).

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;
@group(0) @binding(2) var<storage, read_write> parts: array<Real>;

const ROUND_THREADS = GROUP_SIZE;

@compute @workgroup_size(ROUND_THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let share = share_of(batch, thread);
    var sum = Real();
    for (var index = share.line.x + share.lane; index < share.line.y; index += share.lanes) {
        let term = list[index];
        var product = Real();
        for (var column = 0u; column < (term.w & ~ADDS); column++) {
            product = multiply_add(source(term.x + column * term.z), source(term.y + column * term.z), product);
        }
        sum = add(sum, select(-product, product, term.w >= ADDS));
    }
    sum = sum_lanes(batch, thread, sum);
    if !share.leads { return; }
    if (batch.w & ARE_PARTS) != 0u {
        parts[share.line.z] = sum;
    } else {
        factor[share.line.z] = add(factor[share.line.z], sum);
    }
}
