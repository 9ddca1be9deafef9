// One product of the forward solve L y = b, by rows. A task is a round of lines. A line is a range of runs, each the
// part of a row in one panel: (its address in the matrix, the stride, the length, its first node).
//
// Record 1 is (the input's offset, the output's offset). With the argument zero the matrix is the inverse of a band,
// and the product is stored. Otherwise it is L below a band, and the product is subtracted.

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> matrix: array<Stored>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;

fn term(column: u32, run: vec4<u32>) -> Term {
    return Term(from_stored(matrix[run.x + column * run.y]), vectors[run.w + column]);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let starts = list[1];
    if halted != 0u { return; }
    let share = share_of(batch, thread);
    let is_part = (batch.w & ARE_PARTS) != 0u;
    let output = select(starts.y, 0u, is_part) + share.line.z;
    let subtracts = list[0].w != 0u && !is_part;
    var before = Real();
    if subtracts && share.leads { before = vectors[output]; }
    var sum = Real();
    if (batch.w & ADD_PARTS) != 0u {
        sum = sum_parts(share);
    } else {
        for (var next = share.line.x + share.lane; next < share.line.y; next += share.lanes) {
            let run = list[next];
            sum = sum_terms(0u, run.z, 1u, vec4(run.xyz, starts.x + run.w), sum);
        }
    }
    sum = sum_lanes(batch, thread, sum);
    if subtracts { sum = add(before, -sum); }
    if share.leads { vectors[output] = sum; }
}
