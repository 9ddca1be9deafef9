// Factors panels: the Cholesky factor L of each diagonal block, and then the rows below times L⁻ᵀ. The rows are found
// by substitution, which is backward stable, unlike multiplying by the inverse.
//
// A tall panel's rows are shared among several workgroups. Each of them factors the diagonal block for itself, in
// workgroup memory, and none may store it, since the others still read the old one. A later dispatch of this kernel
// factors the block once more and stores it: L below the diagonal, and the reciprocals of L's diagonal on it.
//
// A task is (its first record, its diagonal rows | STORES, the widest panel's width, its strips). A record for each
// diagonal row comes first, and then one for each strip of 8 rows below. Both are (the panel's address, its height, its
// width | the block row at which it starts << 8 | NEGATIVE, the first row).

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

// An odd stride spreads both rows and columns over the memory banks.
const STRIDE = TILE + 1u;
// The columns that a thread holds in registers. Their loads overlap, and each earlier column is read once for all.
const HELD = 8u;

// The diagonal blocks, one below another.
var<workgroup> block: array<Real, TILE * STRIDE>;

fn direction(record: vec4<u32>) -> f32 { return select(1.0, -1.0, record.z >= NEGATIVE); }

// The inner product of two rows of `block` over their first columns.
fn overlap(one: u32, other: u32, columns: u32) -> Real {
    var sum = Real();
    for (var k = 0u; k < columns; k++) { sum = multiply_add(block[one * STRIDE + k], block[other * STRIDE + k], sum); }
    return sum;
}

fn substitute(strip: vec4<u32>, row: u32) {
    let height = strip.y;
    let width = select(0u, strip.z & 0xffu, row < height);
    let top = ((strip.z >> 8u) & 0xffu) * STRIDE;

    var first = 0u;
    for (; first + HELD <= width; first += HELD) {
        let start = strip.x + first * height + row;
        let rows = top + first * STRIDE;
        var sums = array<Real, HELD>();
        for (var k = 0u; k < HELD; k++) { sums[k] = shifted(factor[start + k * height], direction(strip)); }
        for (var column = 0u; column < first; column++) {
            let solved = -factor[strip.x + column * height + row];
            for (var k = 0u; k < HELD; k++) { sums[k] = multiply_add(solved, block[rows + k * STRIDE + column], sums[k]); }
        }
        for (var k = 0u; k < HELD; k++) {
            sums[k] = multiply(sums[k], block[rows + k * STRIDE + first + k]);
            for (var later = 0u; later < HELD; later++) {
                if later > k { sums[later] = multiply_add(-sums[k], block[rows + later * STRIDE + first + k], sums[later]); }
            }
        }
        for (var k = 0u; k < HELD; k++) { factor[start + k * height] = sums[k]; }
    }
    for (var column = first; column < width; column++) {
        let place = strip.x + column * height + row;
        var sum = shifted(factor[place], direction(strip));
        for (var earlier = 0u; earlier < column; earlier++) {
            sum = multiply_add(-factor[strip.x + earlier * height + row], block[top + column * STRIDE + earlier], sum);
        }
        factor[place] = multiply(sum, block[top + column * STRIDE + column]);
    }
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let diagonal_rows = task.y & ~STORES;
    let record = select(vec4(0u), list[task.x + min(thread, diagonal_rows - 1u)], thread < diagonal_rows);
    let row = record.w;
    let length = select(0u, row + 1u, thread < diagonal_rows);
    let top = thread - row;

    // 1. Load the diagonal blocks, a row for each thread, and eight entries at a time so that their waits overlap.
    for (var first = 0u; first < length; first += 8u) {
        var entries = array<Real, 8>();
        for (var k = 0u; k < 8u; k++) { entries[k] = factor[record.x + min(first + k, row) * record.y + row]; }
        for (var k = 0u; k < 8u; k++) { block[thread * STRIDE + first + k] = shifted(entries[k], direction(record)); }
    }

    // 2. Factor them, column by column.
    for (var column = 0u; column < task.z; column++) {
        var value = Real();
        if column < length {
            // The `min` is always `column`. Without it FXC takes `column` to be non-uniform, and rejects the barriers.
            value = add(block[thread * STRIDE + column], -overlap(thread, top + column, min(column, row)));
            if column == row {
                // Dynamic regularisation: K's diagonal is at most one, so a pivot below NOISE is rounding error.
                if rounded(value) < NOISE { value = real(max(abs(rounded(value)), NOISE)); }
                block[thread * STRIDE + row] = inverse_root(value);
            }
        }
        workgroupBarrier();
        if column < row { block[thread * STRIDE + column] = multiply(value, block[(top + column) * STRIDE + column]); }
        workgroupBarrier();
    }
    for (var column = 0u; column < select(0u, length, task.y >= STORES); column++) {
        factor[record.x + column * record.y + row] = block[thread * STRIDE + column];
    }

    // 3. Solve for the rows below, one for each thread.
    for (var next = thread / STRIP; next < task.w; next += GROUP_SIZE / STRIP) {
        let strip = list[task.x + diagonal_rows + next];
        substitute(strip, strip.w + thread % STRIP);
    }
}
