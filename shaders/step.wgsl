// Half of a PDHG step: either Aᵀy and the new x, or A(2x⁺ − x) and the new y. A task is a round of lines. The argument
// says which half this is, and whether it is measured.

@group(0) @binding(4) var<storage, read> indices: array<u32>;
@group(0) @binding(5) var<storage, read> values: array<Real>;

fn term(entry: u32, sent: vec4<u32>) -> Term { return Term(values[entry], vectors[sent.x + indices[entry]]); }

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let share = share_of(batch, thread);
    let mode = list[0].w;
    let is_row = (mode & OF_ROWS) != 0u;
    // These loads come before the product's, so that their waits overlap.
    let line = share.line.z;
    let value = vectors[place(ITERATE, line)];
    let anchor = vectors[place(ANCHOR, line)];
    var lower = data[place(LOWER, line)];
    var upper = data[place(UPPER, line)];
    var cost = Real();
    if !is_row { cost = data[place(COST, line)]; }
    let product = sum_line(batch, thread, share, vec4(place(SENT, 0u)));

    // Each half reads the count that the other writes, so no workgroup sees it change.
    let steps = clock.steps[u32(is_row)];
    if (mode & KEEPS_TIME) != 0u && group.x == 0u && thread == 0u {
        clock.steps[u32(!is_row)] = steps + u32(is_row);
    }
    if !share.leads { return; }

    var next = Real();
    if is_row {
        if exists(lower) { lower = multiply_add(real(clock.dual_step), add(lower, -product), value); }
        if exists(upper) { upper = multiply_add(real(clock.dual_step), add(upper, -product), value); }
    } else {
        next = multiply_add(real(clock.primal_step), add(product, -cost), value);
    }
    next = clamped(next, lower, upper);
    let change = add(next, -value);
    if (mode & MEASURED) != 0u {
        vectors[place(IMAGE, line)] = next;
        vectors[place(MOVEMENT, line)] = change;
    }
    let reflected = add(next, change);
    let pulled = multiply_add(real(1.0 / f32(steps + 2u)), add(anchor, -reflected), reflected);
    vectors[place(ITERATE, line)] = pulled;
    if is_row { vectors[place(SENT, line)] = pulled; } else { vectors[place(SENT, line)] = reflected; }
}
