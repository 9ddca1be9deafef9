// A sparse matrix times a vector. The argument is the `Summand`. Record 2 is (the input's offset, the output's offset,
// whether `outputs` says where each place's sum goes).

@group(0) @binding(4) var<storage, read> halted: u32;
@group(0) @binding(5) var<storage, read> outputs: array<u32>;

// `source` is (the input's offset, the `Summand`).
fn term(entry: Real, index: u32, source: vec2<u32>) -> Term {
    let operand = vectors[source.x + index];
    if source.y == MAGNITUDE { return Term(magnitude(entry), magnitude(operand)); }
    if source.y == SQUARE { return Term(square(entry), operand); }
    return Term(entry, operand);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    if halted != 0u { return; }
    // This load comes before the product's, so that their waits overlap.
    var output = place_of(task, thread);
    if list[2].z != 0u && leads(task, thread) { output = outputs[output]; }
    let sum = sum_line(task, thread, has_line(task, thread), vec2(list[2].x, list[0].w));
    if leads(task, thread) { vectors[list[2].y + output] = sum; }
}
