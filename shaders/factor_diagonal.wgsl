// Cholesky's method on the diagonal blocks of panels, a row a thread, as many panels as fit in 32 threads.
// A task is (its first row's record, the rows, the widest panel); a row is (the panel, its height, its width | NEGATIVE,
// the row). The argument is the pivot floor.
//
// It leaves L below the diagonal, and the transpose of L's inverse on and above it for the triangular solves.

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

const WIDEST = 32u;
// An odd stride spreads both rows and columns over the memory banks.
const STRIDE = WIDEST + 1u;
const NEGATIVE = 0x80000000u;

var<workgroup> block: array<Real, WIDEST * STRIDE>;

// The inner product of two threads' rows over a range of columns.
fn overlap(one: u32, other: u32, begin: u32, end: u32) -> Real {
    var sum = Real();
    for (var k = begin; k < end; k++) {
        sum = multiply_add(block[one * STRIDE + k], block[other * STRIDE + k], sum);
    }
    return sum;
}

@compute @workgroup_size(WIDEST)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if is_spare(group) { return; }
    let task = take_task(group);
    let least_pivot = bitcast<f32>(list[0].w);
    let record = select(vec4(0u), list[task.x + min(thread, task.y - 1u)], thread < task.y);
    let width = record.z & ~NEGATIVE;
    let direction = select(1.0, -1.0, record.z >= NEGATIVE);
    let row = record.w;
    let top = thread - row;

    for (var column = 0u; column < task.z; column++) {
        let is_below = column <= row && column < width;
        var value = Real();
        if is_below {
            let entry = shifted(factor[record.x + column * record.y + row], direction);
            // The minimum is `column`. If the sum ended at `column` itself, FXC would take that to differ between
            // threads, and refuse the barriers.
            value = add(entry, -overlap(thread, top + column, 0u, min(column, row)));
            if column == row {
                if rounded(value) < least_pivot { value = real(max(abs(rounded(value)), least_pivot)); }
                block[thread * STRIDE + row] = inverse_root(value);
            }
        }
        workgroupBarrier();
        if is_below && column < row {
            block[thread * STRIDE + column] = multiply(value, block[(top + column) * STRIDE + column]);
        }
        workgroupBarrier();
    }

    // Each thread solves for one column of the inverse, and reads only L from the others.
    for (var column = 0u; column < width; column++) {
        if column > row {
            let sum = overlap(thread, top + column, row, column);
            block[thread * STRIDE + column] = multiply(-sum, block[(top + column) * STRIDE + column]);
        }
        factor[record.x + column * record.y + row] = block[thread * STRIDE + column];
    }
}
