// One product of the backward solve Lᵀx = S y, by columns. A task is a round of lines. A line is (a range of the
// matrix, its node | NEGATIVE, the offset from an address in the matrix to one in the pattern).
//
// Record 1 is (the input's offset, the output's offset). With the argument zero the matrix is the inverse of a band,
// and the product is stored. Otherwise it is L below a band, and the output is the node's signed input minus the
// product.

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> matrix: array<Stored>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;
@group(0) @binding(4) var<storage, read> pattern: array<u32>;

// `source` is (where the input starts, the line's offset to the pattern).
fn term(address: u32, source: vec4<u32>) -> Term {
    return Term(from_stored(matrix[address]), vectors[source.x + pattern[address + source.y]]);
}

@compute @workgroup_size(GROUP_SIZE)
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
    var sum = sum_line(batch, thread, share, vec4(starts.x, share.line.w, 0u, 0u));
    if subtracts { sum = add(select(before, -before, share.line.z >= NEGATIVE), -sum); }
    if share.leads { vectors[select(starts.y, 0u, is_part) + node] = sum; }
}
