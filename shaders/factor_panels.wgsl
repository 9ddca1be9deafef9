// Factors panels: finds the Cholesky factor L of each diagonal block, and multiplies the panel's other rows by L⁻ᵀ. They
// are found by substitution, which is backward stable. Those just above the block begin as the identity, and end as L⁻ᵀ.
//
// Each thread keeps one row in registers, and the first 32 have those of the diagonal blocks. L is never stored, so the
// workgroups that share a tall panel can each find it from the block as it was.
//
// A task is (its first record, its diagonal rows, the widest panel's width, its strips). A record for each diagonal row
// comes first, and then one for each strip of 8 other rows. Both are (the panel's address, its height, its shape, the
// first row). The shape has the width, the thread of the first diagonal row, the rows above the block, and NEGATIVE.
// A strip's rows are numbered without the block.

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

// The pivot's column. Two copies take turns, so one barrier a column is enough. A narrow panel reads past its own rows,
// into entries of its row that are never stored.
var<workgroup> published: array<Real, 4u * TILE>;
var<private> entries: array<Real, TILE>;

struct Row {
    address: u32,
    stride: u32,
    // Zero for an idle thread.
    width: u32,
    // The thread that has the first row of this row's diagonal block.
    top: u32,
    // The column of the one, in a row of the identity.
    unit: u32,
    direction: f32,
}

fn row_of(task: vec4<u32>, thread: u32) -> Row {
    let is_diagonal = thread < TILE;
    let index = select((thread - TILE) / STRIP, thread, is_diagonal);
    let is_listed = index < select(task.w, task.y, is_diagonal);
    let record = list[task.x + select(0u, select(task.y, 0u, is_diagonal) + index, is_listed)];
    let width = record.z & SHAPE_MASK;
    let above = (record.z & ~NEGATIVE) >> (2u * SHAPE_BITS);
    let other = record.w + thread % STRIP;
    let place = select(other + select(0u, width, other >= above), above + record.w, is_diagonal);
    return Row(
        record.x + place,
        record.y,
        select(0u, width, is_listed && place < record.y),
        (record.z >> SHAPE_BITS) & SHAPE_MASK,
        place + width - above,
        select(1.0, -1.0, record.z >= NEGATIVE),
    );
}

fn load(row: Row, column: u32) {
    if column >= row.width { return; }
    entries[column] = shifted(select(factor[row.address + column * row.stride], real(1.0), column == row.unit), row.direction);
}

fn update(column: u32, multiple: Real, first: u32) {
    entries[column] = multiply_add(multiple, published[first + column], entries[column]);
}

fn eliminate(row: Row, column: u32, widest: u32, thread: u32) {
    let copy = column % 2u * 2u * TILE;
    if thread < 2u * TILE { published[copy + thread] = entries[column]; }
    workgroupBarrier();
    var value = published[copy + row.top + column];
    // Dynamic regularisation: K's diagonal is at most one, so a pivot below NOISE is rounding error.
    if rounded(value) < NOISE { value = real(max(abs(rounded(value)), NOISE)); }
    let root = pivot_root(value);
    entries[column] = multiply(entries[column], root);
    let multiple = -multiply(entries[column], root);
    let end = select(widest, TILE, UNROLLS);
    for (var later = column + 1u; later < end; later++) { update(later, multiple, copy + row.top); } // Unrolled.
}

fn store(row: Row, column: u32) {
    if column < row.width { factor[row.address + column * row.stride] = entries[column]; }
}

@compute @workgroup_size(PANEL_THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let row = row_of(task, thread);
    for (var column = 0u; column < task.z; column++) { load(row, column); } // Unrolled.
    for (var column = 0u; column < task.z; column++) { eliminate(row, column, task.z, thread); } // Unrolled.
    if thread < TILE { return; }
    for (var column = 0u; column < task.z; column++) { store(row, column); } // Unrolled.
}
