// PDHG's work between steps. A task is (its first line, the end of its side, the stride between lines, its slot).
// RESTART restarts at the image Tz. With the other arguments, each workgroup leaves its part of a side's sums in its
// slot.

// Adds one line's terms to the sums.
fn measure_line(line: u32, is_row: bool) {
    let image = vectors[place(IMAGE, line)];
    let change = vectors[place(MOVEMENT, line)];
    let product = vectors[place(PRODUCT, line)];
    let cost = data[place(COST, line)];
    let lower = data[place(LOWER, line)];
    let upper = data[place(UPPER, line)];

    var multiplier = image;
    var inside = clamped(product, lower, upper);
    var residual = add(product, -inside);
    if !is_row {
        multiplier = add(cost, -product);
        inside = image;
        residual = Real();
    }
    var bound = upper;
    if rounded(multiplier) > 0.0 { bound = lower; }
    if !exists(bound) {
        bound = Real();
        if !is_row { residual = multiplier; }
    }
    shares[MOVE_SQUARES] = add(shares[MOVE_SQUARES], square(change));
    shares[TRAVEL_SQUARES] = add(shares[TRAVEL_SQUARES], square(add(image, -vectors[place(ANCHOR, line)])));
    shares[COUPLING] = add(shares[COUPLING], multiply(change, vectors[place(PRODUCT_CHANGE, line)]));
    shares[RESIDUAL_SQUARES] = add(shares[RESIDUAL_SQUARES], square(multiply(residual, data[place(UNIT, line)])));
    shares[GAP] = add(shares[GAP], magnitude(multiply(multiplier, add(inside, -bound))));
    shares[PRIMAL_OBJECTIVE] = add(shares[PRIMAL_OBJECTIVE], multiply(cost, image));
    shares[DUAL_OBJECTIVE] = add(shares[DUAL_OBJECTIVE], multiply(multiplier, bound));
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let end = select(task.y, 0u, list[0].w != LAST_READING && clock.continues != 0u);
    if list[0].w == RESTART {
        for (var line = task.x + thread; line < end; line += task.z) {
            let image = vectors[place(IMAGE, line)];
            vectors[place(ITERATE, line)] = image;
            vectors[place(ANCHOR, line)] = image;
            vectors[place(SENT, line)] = image;
        }
        return;
    }

    for (var line = task.x + thread; line < end; line += task.z) { measure_line(line, line >= list[1].y); }
    reduce(thread);
    if thread < SUMS { vectors[place(PARTS, task.w * SUMS + thread)] = total(thread); }
}
