// Divides the rows below each diagonal block by its Lᵀ, a row a thread. Substitution is backward stable, which
// multiplying by the inverse is not.
// A task is (its first strip, the strips); a strip is 8 rows: (the panel, its height, its width | NEGATIVE, the first row).

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

const STRIP = 8u;
const NEGATIVE = 0x80000000u;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let strip = list[task.x + min(thread / STRIP, task.y - 1u)];
    let height = strip.y;
    let row = strip.w + thread % STRIP;
    let width = select(0u, strip.z & ~NEGATIVE, thread / STRIP < task.y && row < height);
    let direction = select(1.0, -1.0, strip.z >= NEGATIVE);
    for (var column = 0u; column < width; column++) {
        let start = strip.x + column * height;
        var sum = shifted(factor[start + row], direction);
        for (var earlier = strip.x; earlier < start; earlier += height) {
            sum = multiply_add(-factor[earlier + row], factor[earlier + column], sum);
        }
        factor[start + row] = multiply(sum, factor[start + column]);
    }
}
