// One product of the triangular solves, by the rows of some panels. A task is a round of lines. A line is a range of
// runs, each the part of a row in one panel: (its address in the factor, the stride, the length, its first node).
//
// Record 1 is (the input's offset, the output's offset). With the argument zero the rows are those of a band's inverse,
// and the product is stored. Otherwise they are those of L below a band, and the product is subtracted.

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> matrix: array<Stored>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;

// A column past the run's end is zero.
fn term(column: u32, run: vec4<u32>) -> Term {
    if column >= run.z { return Term(); }
    return Term(from_stored(matrix[run.x + column * run.y]), vectors[run.w + column]);
}

// All the terms of a pass are loaded before any is used, so that their waits overlap.
fn add_run(run: vec4<u32>, first: Real) -> Real {
    var sum = first;
    for (var column = 0u; column < run.z; column += TERMS_OF_A_PASS) {
        let terms = four_terms(column, 1u, run);
        if column + 4u < run.z { sum = add_four(four_terms(column + 4u, 1u, run), sum); }
        sum = add_four(terms, sum);
    }
    return sum;
}

const ROUND_THREADS = ACROSS_THREADS;

@compute @workgroup_size(ROUND_THREADS)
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
        // Each record is loaded one run ahead, so that no term waits for it.
        var ahead = list[min(share.line.x + share.lane, share.line.y)];
        for (var next = share.line.x + share.lane; next < share.line.y; next += share.lanes) {
            let run = ahead;
            ahead = list[min(next + share.lanes, share.line.y)];
            sum = add_run(vec4(run.xyz, starts.x + run.w), sum);
        }
    }
    sum = sum_lanes(batch, thread, sum);
    if subtracts { sum = add(before, -sum); }
    if share.leads { vectors[output] = sum; }
}
