// Half of a PDHG step on z − z₀: either Aᵀy and the new x, or A(2x⁺ − x) and the new y. `vectors` holds those of
// `InSteps`. The argument is the `Mode`, and the third word of record 2 says whether this half is the rows'.

// `source` starts with the offset of the vector to multiply.
fn term(entry: Real, index: u32, source: vec2<u32>) -> Term { return Term(entry, vectors[source.x + index]); }

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    sizes = list[2];
    let mode = list[0].w;
    let is_row = sizes.z != 0u;
    let place = place_of(task, thread) + select(0u, sizes.y, is_row);
    var size = Real();
    if has_line(task, thread) { size = vectors[at(STEP, place)]; }
    // A sleeping line loads nothing more. The others' loads come before the product's, so that their waits overlap.
    let is_awake = rounded(size) != 0.0;
    let updates = is_awake && leads(task, thread);
    var iterate = Real();
    var shift = Real();
    var lower = Real();
    var upper = Real();
    if updates {
        iterate = vectors[at(ITERATE, place)];
        shift = vectors[at(SHIFT, place)];
        lower = vectors[at(STEP_LOWER, place)];
        upper = vectors[at(STEP_UPPER, place)];
    }
    // Each half reads the count that the other writes, so no workgroup sees it change.
    let steps = clock.steps[u32(is_row)];
    let product = sum_line(task, thread, is_awake, vec2(at(select(SENT, LAST_MOVE, mode == COUPLES), 0u)));
    if mode == COUPLES {
        if updates { vectors[at(MOVED_PRODUCT, place)] = product; }
        return;
    }
    if group.x == 0u && thread == 0u { clock.steps[u32(!is_row)] = steps + u32(is_row); }
    if !updates { return; }

    let moved = multiply_add(size, product, iterate);
    var next = clamped(add(moved, shift), lower, upper);
    if is_row { next = clamped(shift, add(moved, lower), add(moved, upper)); }
    let change = subtract(next, iterate);
    if mode == MEASURED {
        vectors[at(IMAGE, place)] = next;
        vectors[at(LAST_MOVE, place)] = change;
    }
    let reflected = add(next, change);
    let pulled = multiply_add(real(-1.0 / f32(steps + 2u)), reflected, reflected);
    vectors[at(ITERATE, place)] = pulled;
    if is_row { vectors[at(SENT, place)] = pulled; } else { vectors[at(SENT, place)] = reflected; }
}
