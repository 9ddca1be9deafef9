// Adds ± L Lᵀ to 32 × 32 tiles of the factor, 4 × 4 outputs a thread. A task is (the tile, its stride, its header, the
// columns of all its sources). The header is (the tile's rows that any source has, its columns, the end of the pieces,
// whether the sum is only a part, which goes to `parts`), and the pieces follow it.
//
// A piece is two records: (its first row in the source, its first column, a mask of the tile's rows that it has, and
// the same for columns), and (the source's stride, its columns, whether it adds). Rows that a source has in a tile are
// consecutive in the source, so a bit mask places them.

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;
@group(0) @binding(2) var<storage, read_write> parts: array<Real>;

// For each staged column, the tile's rows and then its columns. Each thread stages one of them.
var<workgroup> staged: array<Real, 2u * TILE * STAGED>;

alias Four = array<Real, 4>;

// A thread's place in the columns of its task, which run on from one piece to the next.
struct Cursor {
    thread: u32,
    next_piece: u32,
    end: u32,
    // The state of the open piece, starting with the number of its columns already fetched.
    done: u32,
    columns: u32,
    address: u32,
    stride: u32,
    has_row: bool,
    subtracts: bool,
    // A bit for each fetched column that must be negated. Negating at once would wait for the load.
    signs: u32,
}

var<private> cursor: Cursor;

// Opens the next piece if the open one is used up. After the last piece, only zeros follow.
fn open_piece() {
    if cursor.done < cursor.columns { return; }
    cursor.has_row = false;
    if cursor.next_piece == cursor.end { return; }
    let piece = list[cursor.next_piece];
    let shape = list[cursor.next_piece + 1u];
    let stages_rows = cursor.thread < TILE;
    let bit = 1u << (cursor.thread % TILE);
    let mask = select(piece.w, piece.z, stages_rows);
    cursor.next_piece += 2u;
    cursor.done = 0u;
    cursor.columns = shape.y;
    cursor.address = select(piece.y, piece.x, stages_rows) + countOneBits(mask & (bit - 1u));
    cursor.stride = shape.x;
    cursor.has_row = (mask & bit) != 0u;
    cursor.subtracts = stages_rows && shape.z == 0u;
}

fn advance(columns: u32) {
    cursor.done += columns;
    cursor.address += columns * cursor.stride;
}

fn fetch_one(slot: u32) -> Real {
    open_piece();
    var value = Real();
    if cursor.has_row { value = source(cursor.address); }
    cursor.signs |= u32(cursor.subtracts) << slot;
    advance(1u);
    return value;
}

fn fetch_four(slot: u32) -> Four {
    return Four(fetch_one(slot), fetch_one(slot + 1u), fetch_one(slot + 2u), fetch_one(slot + 3u));
}

fn four_in_a_row(slot: u32) -> Four {
    let first = cursor.address + slot * cursor.stride;
    let stride = cursor.stride;
    return Four(source(first), source(first + stride), source(first + 2u * stride), source(first + 3u * stride));
}

// Starts the loads of the next 16 columns, of which the first `count` exist.
fn fetch(count: u32) -> array<Four, 4> {
    var values = array<Four, 4>();
    open_piece();
    cursor.signs = 0u;
    if cursor.done + STAGED <= cursor.columns {
        if cursor.has_row { values = array(four_in_a_row(0u), four_in_a_row(4u), four_in_a_row(8u), four_in_a_row(12u)); }
        cursor.signs = select(0u, 0xffffu, cursor.subtracts);
        advance(STAGED);
    } else {
        values[0] = fetch_four(0u);
        if count > 4u { values[1] = fetch_four(4u); }
        if count > 8u { values[2] = fetch_four(8u); }
        if count > 12u { values[3] = fetch_four(12u); }
    }
    return values;
}

fn stage_one(slot: u32, value: Real) {
    staged[slot * 2u * TILE + cursor.thread] = select(value, -value, ((cursor.signs >> slot) & 1u) != 0u);
}

fn stage_four(slot: u32, values: Four) {
    stage_one(slot, values[0]);
    stage_one(slot + 1u, values[1]);
    stage_one(slot + 2u, values[2]);
    stage_one(slot + 3u, values[3]);
}

fn accumulate(left: Four, right: Real, sums: Four) -> Four {
    return Four(
        multiply_add(left[0], right, sums[0]),
        multiply_add(left[1], right, sums[1]),
        multiply_add(left[2], right, sums[2]),
        multiply_add(left[3], right, sums[3]),
    );
}

// A thread's four entries of one column lie 8 apart. `rows` has a bit for each that is in use, at its own offset.
fn load_column(address: u32, rows: u32) -> Four {
    var values = Four();
    if (rows & 0x1u) != 0u { values[0] = factor[address]; }
    if (rows & 0x100u) != 0u { values[1] = factor[address + 8u]; }
    if (rows & 0x10000u) != 0u { values[2] = factor[address + 16u]; }
    if (rows & 0x1000000u) != 0u { values[3] = factor[address + 24u]; }
    return values;
}

fn store_column(address: u32, rows: u32, sums: Four) {
    if (rows & 0x1u) != 0u { factor[address] = sums[0]; }
    if (rows & 0x100u) != 0u { factor[address + 8u] = sums[1]; }
    if (rows & 0x10000u) != 0u { factor[address + 16u] = sums[2]; }
    if (rows & 0x1000000u) != 0u { factor[address + 24u] = sums[3]; }
}

fn store_part(address: u32, sums: Four) {
    parts[address] = sums[0];
    parts[address + 8u] = sums[1];
    parts[address + 16u] = sums[2];
    parts[address + 24u] = sums[3];
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let header = list[task.z];
    cursor = Cursor(thread, task.z + 1u, header.z, 0u, 0u, 0u, 0u, false, false, 0u);
    // A thread's rows are 8 apart, so that neighbours touch neighbouring memory.
    let row = thread % 8u;
    let column = thread / 8u * 4u;
    let own_columns = (header.y >> column) & 15u;
    let places = vec4(task.x + row) + (vec4(column) + vec4(0u, 1u, 2u, 3u)) * task.y;
    let in_use = (vec4(select(own_columns, 0u, header.w != 0u)) & vec4(1u, 2u, 4u, 8u)) != vec4(0u);
    let rows = select(vec4(0u), vec4(header.x >> row), in_use);
    // The sums begin as the tile, whose loads then overlap those of the first sources.
    var sums = array(
        load_column(places.x, rows.x), load_column(places.y, rows.y),
        load_column(places.z, rows.z), load_column(places.w, rows.w),
    );

    // Each pass starts the loads of the next columns, and hides their wait behind the sums of the staged ones.
    var depth = 0u;
    for (var fetched = 0u; fetched < task.w + STAGED; fetched += STAGED) {
        let count = min(STAGED, task.w - min(fetched, task.w));
        var values = array<Four, 4>();
        if count > 0u { values = fetch(count); }
        let end = select(0u, depth * 2u * TILE, own_columns != 0u);
        for (var base = 0u; base < end; base += 2u * TILE) {
            let first = base + row;
            let columns = base + TILE + column;
            let left = Four(staged[first], staged[first + 8u], staged[first + 16u], staged[first + 24u]);
            sums[0] = accumulate(left, staged[columns], sums[0]);
            sums[1] = accumulate(left, staged[columns + 1u], sums[1]);
            sums[2] = accumulate(left, staged[columns + 2u], sums[2]);
            sums[3] = accumulate(left, staged[columns + 3u], sums[3]);
        }
        workgroupBarrier();
        if count > 0u { stage_four(0u, values[0]); }
        if count > 4u { stage_four(4u, values[1]); }
        if count > 8u { stage_four(8u, values[2]); }
        if count > 12u { stage_four(12u, values[3]); }
        depth = count;
        workgroupBarrier();
    }

    if header.w != 0u {
        store_part(places.x, sums[0]);
        store_part(places.y, sums[1]);
        store_part(places.z, sums[2]);
        store_part(places.w, sums[3]);
        return;
    }
    store_column(places.x, rows.x, sums[0]);
    store_column(places.y, rows.y, sums[1]);
    store_column(places.z, rows.z, sums[2]);
    store_column(places.w, rows.w, sums[3]);
}
