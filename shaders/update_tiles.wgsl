// Adds ± L Lᵀ to 32 × 32 tiles of the factor, 4 × 4 outputs a thread. A task is (the tile, its stride, a range of pieces).
//
// A piece is two records: (its first row in the source, its first column, the tile's rows that it has, and columns),
// and (the source's stride, its columns, whether it adds). Rows that a source has in a tile are consecutive in the
// source, so a bit mask places them. A source of over 32 columns goes on in the next panels of its supernode.

@group(0) @binding(1) var<storage, read_write> factor: array<Real>;

const TILE = 32u;
// Source columns staged at a time: 8 KiB in double precision, which leaves room for several workgroups on a core.
const STAGED = 16u;

// For each staged column, the tile's rows and then its columns.
var<workgroup> staged: array<Real, 2u * TILE * STAGED>;

alias Four = array<Real, 4>;

fn accumulate(left: Four, right: Real, sums: Four) -> Four {
    return Four(
        multiply_add(left[0], right, sums[0]),
        multiply_add(left[1], right, sums[1]),
        multiply_add(left[2], right, sums[2]),
        multiply_add(left[3], right, sums[3]),
    );
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    // A thread's rows are 8 apart, so that neighbours touch neighbouring memory.
    let row = thread % 8u;
    let column = thread / 8u * 4u;
    let stages_rows = thread < TILE;
    let bit = 1u << (thread % TILE);
    var sums = array<Four, 4>();
    var touched = vec2(0u);

    for (var index = task.z; index < task.w; index += 2u) {
        let piece = list[index];
        let shape = list[index + 1u];
        touched |= piece.zw;
        let mask = select(piece.w, piece.z, stages_rows);
        let direction = select(1.0, -1.0, stages_rows && shape.z == 0u);
        let has_work = ((piece.w >> column) & 15u) != 0u;
        var address = select(piece.y, piece.x, stages_rows) + countOneBits(mask & (bit - 1u));
        var stride = shape.x;
        for (var done = 0u; done < shape.y; done += STAGED) {
            let depth = min(STAGED, shape.y - done);
            for (var k = 0u; k < depth; k++) {
                var value = Real();
                if (mask & bit) != 0u { value = shifted(source(address), direction); }
                staged[k * 2u * TILE + thread] = value;
                address += stride;
            }
            // The next panel lacks the rows that were this one's own.
            let dropped = select(0u, TILE, (done + STAGED) % TILE == 0u);
            address -= dropped;
            stride -= dropped;
            workgroupBarrier();
            let end = select(0u, depth * 2u * TILE, has_work);
            for (var base = 0u; base < end; base += 2u * TILE) {
                let rows = base + row;
                let columns = base + TILE + column;
                let left = Four(staged[rows], staged[rows + 8u], staged[rows + 16u], staged[rows + 24u]);
                sums[0] = accumulate(left, staged[columns], sums[0]);
                sums[1] = accumulate(left, staged[columns + 1u], sums[1]);
                sums[2] = accumulate(left, staged[columns + 2u], sums[2]);
                sums[3] = accumulate(left, staged[columns + 3u], sums[3]);
            }
            workgroupBarrier();
        }
    }

    // Indexing a copy lets the sums themselves stay in registers.
    var outputs = sums;
    for (var rest = (touched.y >> column) & 15u; rest != 0u; rest &= rest - 1u) {
        let across = firstTrailingBit(rest);
        for (var down = 0u; down < 4u; down++) {
            if ((touched.x >> (row + 8u * down)) & 1u) != 0u {
                let address = task.x + (column + across) * task.y + row + 8u * down;
                factor[address] = add(factor[address], outputs[across][down]);
            }
        }
    }
}
