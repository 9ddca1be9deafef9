// Cholesky factorisation of the panels' diagonal blocks: one row per thread, and as many panels as fit in 32 threads. A
// task is (its first row's record, the number of rows, the widest panel's width). A row is (the panel's address, its
// height, its width | NEGATIVE, the row). The argument is the pivot floor.
//
// The kernel leaves L below the diagonal, and the reciprocals of L's diagonal on it.

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

const WIDEST = 32u;
// An odd stride spreads both rows and columns over the memory banks.
const STRIDE = WIDEST + 1u;
const NEGATIVE = 0x80000000u;

var<workgroup> block: array<Real, WIDEST * STRIDE>;

// The inner product of two threads' rows over their first columns.
fn overlap(one: u32, other: u32, columns: u32) -> Real {
    var sum = Real();
    for (var k = 0u; k < columns; k++) { sum = multiply_add(block[one * STRIDE + k], block[other * STRIDE + k], sum); }
    return sum;
}

@compute @workgroup_size(WIDEST)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let least_pivot = bitcast<f32>(list[0].w);
    let record = select(vec4(0u), list[task.x + min(thread, task.y - 1u)], thread < task.y);
    let direction = select(1.0, -1.0, record.z >= NEGATIVE);
    let row = record.w;
    let length = select(0u, row + 1u, thread < task.y);
    let top = thread - row;

    // Eight loads at a time, so that their waits overlap.
    for (var first = 0u; first < length; first += 8u) {
        var entries = array<Real, 8>();
        for (var k = 0u; k < 8u; k++) { entries[k] = factor[record.x + min(first + k, row) * record.y + row]; }
        for (var k = 0u; k < 8u; k++) { block[thread * STRIDE + first + k] = shifted(entries[k], direction); }
    }

    for (var column = 0u; column < task.z; column++) {
        var value = Real();
        if column < length {
            // The `min` is always `column`. Without it FXC takes `column` to be non-uniform, and rejects the barriers.
            value = add(block[thread * STRIDE + column], -overlap(thread, top + column, min(column, row)));
            if column == row {
                if rounded(value) < least_pivot { value = real(max(abs(rounded(value)), least_pivot)); }
                block[thread * STRIDE + row] = inverse_root(value);
            }
        }
        workgroupBarrier();
        if column < row { block[thread * STRIDE + column] = multiply(value, block[(top + column) * STRIDE + column]); }
        workgroupBarrier();
    }

    for (var column = 0u; column < length; column++) {
        factor[record.x + column * record.y + row] = block[thread * STRIDE + column];
    }
}
