// One product of the triangular solves, by the columns of some panels. A task is a round of lines. A line is (a range of
// the factor, its node | NEGATIVE, the offset from an address in the factor to one in the pattern).
//
// Record 1 is (the input's offset, the output's offset). Each product gets its node's sign. With the argument zero the
// rows are those of a band's inverse, and the product is stored. Otherwise they are those of L below a band, and the
// output is the node's input minus the product.

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> matrix: array<Stored>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;
@group(0) @binding(4) var<storage, read> pattern: array<u32>;

// `source` is (where the input starts, the line's offset to the pattern).
fn term(address: u32, source: vec4<u32>) -> Term {
    return Term(from_stored(matrix[address]), vectors[source.x + pattern[address + source.y]]);
}

// A lane's share of a line. Four terms are loaded before any is used, so that their waits overlap.
fn sum_terms(share: Share, source: vec4<u32>) -> Real {
    var sum = Real();
    var index = share.line.x + share.lane;
    for (; index + 3u * share.lanes < share.line.y; index += 4u * share.lanes) {
        sum = add_four(four_terms(index, share.lanes, source), sum);
    }
    for (; index < share.line.y; index += share.lanes) { sum = add_term(term(index, source), sum); }
    return sum;
}

const ROUND_THREADS = GROUP_SIZE;

@compute @workgroup_size(ROUND_THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let starts = list[1];
    if halted != 0u { return; }
    let share = share_of(batch, thread);
    let is_part = (batch.w & ARE_PARTS) != 0u;
    let node = share.line.z & ~NEGATIVE;
    let subtracts = list[0].w != 0u && !is_part;
    var before = Real();
    if subtracts && share.leads { before = vectors[starts.x + node]; }
    var sum = Real();
    if (batch.w & ADD_PARTS) != 0u {
        sum = sum_parts(share);
    } else {
        sum = sum_terms(share, vec4(starts.x, share.line.w, 0u, 0u));
    }
    sum = sum_lanes(batch, thread, sum);
    sum = select(sum, -sum, share.line.z >= NEGATIVE);
    if subtracts { sum = add(before, -sum); }
    if share.leads { vectors[select(starts.y, 0u, is_part) + node] = sum; }
}
