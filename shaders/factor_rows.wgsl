// Multiplies the rows below each diagonal block by its L⁻ᵀ, one row per thread. It uses substitution, which is backward
// stable, unlike multiplying by the inverse.
//
// A task is (its first strip, the number of strips). A strip is 8 rows: (the panel's address, its height, its width |
// NEGATIVE, the first row).

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

const STRIP = 8u;
// The columns that a thread holds in registers. Their loads overlap, and each earlier column is read once for all.
const HELD = 8u;
const NEGATIVE = 0x80000000u;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let strip = list[task.x + min(thread / STRIP, task.y - 1u)];
    let height = strip.y;
    let row = strip.w + thread % STRIP;
    let width = select(0u, strip.z & ~NEGATIVE, thread / STRIP < task.y && row < height);
    let direction = select(1.0, -1.0, strip.z >= NEGATIVE);

    var first = 0u;
    for (; first + HELD <= width; first += HELD) {
        let start = strip.x + first * height;
        var sums = array<Real, HELD>();
        for (var k = 0u; k < HELD; k++) { sums[k] = shifted(factor[start + k * height + row], direction); }
        for (var column = 0u; column < first; column++) {
            let earlier = strip.x + column * height;
            let solved = -factor[earlier + row];
            for (var k = 0u; k < HELD; k++) { sums[k] = multiply_add(solved, factor[earlier + first + k], sums[k]); }
        }
        for (var k = 0u; k < HELD; k++) {
            let diagonal = start + k * height + first;
            sums[k] = multiply(sums[k], factor[diagonal + k]);
            for (var later = 0u; later < HELD; later++) {
                if later > k { sums[later] = multiply_add(-sums[k], factor[diagonal + later], sums[later]); }
            }
        }
        for (var k = 0u; k < HELD; k++) { factor[start + k * height + row] = sums[k]; }
    }
    for (var column = first; column < width; column++) {
        let start = strip.x + column * height;
        var sum = shifted(factor[start + row], direction);
        for (var earlier = 0u; earlier < column; earlier++) {
            sum = multiply_add(-factor[strip.x + earlier * height + row], factor[strip.x + earlier * height + column], sum);
        }
        factor[start + row] = multiply(sum, factor[start + column]);
    }
}
