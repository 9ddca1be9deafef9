// Half of a first-order step: the product of each column with y and its new x, or that of each row with 2x⁺ − x and
// its new y. A task is a round of lines. The argument says which half this is, and whether it is measured.

@group(0) @binding(4) var<storage, read> indices: array<u32>;
@group(0) @binding(5) var<storage, read> values: array<Real>;

const OF_ROWS = 1u;
const MEASURED = 2u;
const KEEPS_TIME = 4u;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let batch = take_task(group);
    let share = share_of(batch, thread);
    let mode = list[0].w;
    let is_row = (mode & OF_ROWS) != 0u;
    let sent = place(SENT, 0u);
    var product = Real();
    for (var entry = share.line.x + share.lane; entry < share.line.y; entry += share.lanes) {
        product = multiply_add(values[entry], vectors[sent + indices[entry]], product);
    }
    product = sum_lanes(batch, thread, product);

    // Each half reads the count that the other writes, so no workgroup sees it change.
    let steps = clock.steps[u32(is_row)];
    if (mode & KEEPS_TIME) != 0u && group.x == 0u && thread == 0u {
        clock.steps[u32(!is_row)] = steps + u32(is_row);
    }
    if !share.leads { return; }

    let line = share.line.z;
    let value = vectors[place(ITERATE, line)];
    var lower = data[place(LOWER, line)];
    var upper = data[place(UPPER, line)];
    var next = Real();
    if is_row {
        if exists(lower) { lower = multiply_add(real(clock.dual_step), add(lower, -product), value); }
        if exists(upper) { upper = multiply_add(real(clock.dual_step), add(upper, -product), value); }
    } else {
        next = multiply_add(real(clock.primal_step), add(product, -data[place(COST, line)]), value);
    }
    next = clamped(next, lower, upper);
    let change = add(next, -value);
    if (mode & MEASURED) != 0u {
        vectors[place(IMAGE, line)] = next;
        vectors[place(MOVEMENT, line)] = change;
    }
    let reflected = add(next, change);
    let pulled = multiply_add(real(1.0 / f32(steps + 2u)), add(vectors[place(ANCHOR, line)], -reflected), reflected);
    vectors[place(ITERATE, line)] = pulled;
    if is_row { vectors[place(SENT, line)] = pulled; } else { vectors[place(SENT, line)] = reflected; }
}
