// Inverts the diagonal blocks of the bands. A column of the inverse has entries on the path from its node to the top of
// the band, and is found by substitution along that path, in workgroup memory.
//
// A task is (its first line, the lines, log2 of the lanes of each, the most steps of any). A line is four columns of a
// panel: (the panel's record, the first column). A panel is two records: (its place in the factor, its height, its
// width, its rows within the band), and (its place in the pattern, its parent's record, its place in the inverse, the
// length of its path). The argument is the place in `pattern` of each node's distance from the top of its band.

@group(0) @binding(1) var<storage, read> factor: array<Real>;
@group(0) @binding(2) var<storage, read> pattern: array<u32>;
@group(0) @binding(3) var<storage, read_write> inverse: array<Real>;

const NOWHERE = 0xffffffffu;

// The four right-hand sides one after another, each by distance from the top.
var<workgroup> pending: array<Real, 4u * LONGEST_PATH>;

struct Entry {
    value: Real,
    distance: u32,
}

// `column` is (its place in the factor, its place in the pattern, its rows within the band).
fn entry_at(column: vec3<u32>, row: u32) -> Entry {
    var entry = Entry(Real(), NOWHERE);
    if row < column.z { entry = Entry(factor[column.x + row], pattern[list[0].w + pattern[column.y + row]]); }
    return entry;
}

fn eliminate(entry: Entry, solved: array<Real, 4>, base: u32) {
    if entry.distance == NOWHERE { return; }
    for (var side = 0u; side < 4u; side++) {
        let place = side * LONGEST_PATH + base + entry.distance;
        pending[place] = multiply_add(-entry.value, solved[side], pending[place]);
    }
}

fn four_entries(column: vec3<u32>, row: u32, step: u32) -> array<Entry, 4> {
    return array(
        entry_at(column, row), entry_at(column, row + step),
        entry_at(column, row + 2u * step), entry_at(column, row + 3u * step),
    );
}

fn eliminate_four(entries: array<Entry, 4>, solved: array<Real, 4>, base: u32) {
    eliminate(entries[0], solved, base);
    eliminate(entries[1], solved, base);
    eliminate(entries[2], solved, base);
    eliminate(entries[3], solved, base);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let lanes = 1u << task.z;
    let lane = thread & (lanes - 1u);
    let base = (thread - lane) * NODES_OF_A_LANE;
    let line = list[task.x + min(thread >> task.z, task.y - 1u)];
    var shape = list[line.x];
    var links = list[line.x + 1u];
    let path = select(0u, links.w, (thread >> task.z) < task.y);
    let output = links.z + line.y * path;
    let sides = min(4u, shape.z - line.y);

    for (var distance = lane; distance < path; distance += lanes) {
        for (var side = 0u; side < 4u; side++) {
            pending[side * LONGEST_PATH + base + distance] = real(f32(distance + line.y + side + 1u == path));
        }
    }
    var column = line.y;
    for (var step = 0u; step < task.w; step++) {
        workgroupBarrier();
        let position = line.y + step;
        if position < path {
            if column == shape.z {
                shape = list[links.y];
                links = list[links.y + 1u];
                column = 0u;
            }
            let source = vec3(shape.x + column * shape.y, links.x, shape.w);
            // The factor holds the reciprocal of each pivot.
            let pivot = factor[source.x + column];
            let own = base + path - 1u - position;
            let solved = array(
                multiply(pending[own], pivot),
                multiply(pending[own + LONGEST_PATH], pivot),
                multiply(pending[own + 2u * LONGEST_PATH], pivot),
                multiply(pending[own + 3u * LONGEST_PATH], pivot),
            );
            // A lane has at most eight rows, and loads them all before it uses any.
            let row = column + 1u + lane;
            let first = four_entries(source, row, lanes);
            if row + 4u * lanes < source.z { eliminate_four(four_entries(source, row + 4u * lanes, lanes), solved, base); }
            if row < source.z { eliminate_four(first, solved, base); }
            for (var side = 0u; side < 4u; side++) {
                if lane == 0u && side < sides { inverse[output + side * path + position] = solved[side]; }
            }
            column++;
        }
    }
}
