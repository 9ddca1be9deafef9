// A sparse matrix times a vector. A task is a round of lines; record 1 is (the input's offset, the output's offset).
// A line's argument is its `Summand`.

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> indices: array<u32>;
@group(0) @binding(3) var<storage, read> values: array<Real>;
@group(0) @binding(4) var<storage, read_write> vectors: array<Real>;

// `source` is (where the input starts, the line's argument).
fn term(entry: u32, source: vec4<u32>) -> Term {
    let value = values[entry];
    let operand = vectors[source.x + indices[entry]];
    if source.y == MAGNITUDE { return Term(magnitude(value), magnitude(operand)); }
    if source.y == SQUARE { return Term(square(value), operand); }
    return Term(value, operand);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let starts = list[1];
    if halted != 0u { return; }
    let share = share_of(batch, thread);
    let sum = sum_line(batch, thread, share, vec4(starts.x, share.line.w, 0u, 0u));
    if share.leads { vectors[select(starts.y, 0u, (batch.w & ARE_PARTS) != 0u) + share.line.z] = sum; }
}
