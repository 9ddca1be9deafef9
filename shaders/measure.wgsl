// PDHG's work between steps. A task is (its first line, the end of its side, the stride between lines, its slot). With
// the argument zero the kernel restarts at the image Tz. Otherwise each workgroup leaves its part of a side's sums in
// its slot.

const SUMS = 7u;

var<workgroup> parts: array<Real, SUMS * GROUP_SIZE>;

fn square(a: Real) -> Real { return multiply(a, a); }
fn magnitude(a: Real) -> Real { return shifted(a, select(1.0, -1.0, rounded(a) < 0.0)); }

// One line's terms of the sums, in the order of the host's `Sums`.
fn terms(line: u32, is_row: bool) -> array<Real, SUMS> {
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
    return array(
        square(change),
        square(add(image, -vectors[place(ANCHOR, line)])),
        multiply(change, vectors[place(PRODUCT_CHANGE, line)]),
        square(multiply(residual, data[place(UNIT, line)])),
        magnitude(multiply(multiplier, add(inside, -bound))),
        multiply(cost, image),
        multiply(multiplier, bound),
    );
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    if list[0].w == 0u {
        for (var line = task.x + thread; line < task.y; line += task.z) {
            let image = vectors[place(IMAGE, line)];
            vectors[place(ITERATE, line)] = image;
            vectors[place(ANCHOR, line)] = image;
            vectors[place(SENT, line)] = image;
        }
        return;
    }

    var sums = array<Real, SUMS>();
    for (var line = task.x + thread; line < task.y; line += task.z) {
        let more = terms(line, line >= list[1].y);
        sums = array(
            add(sums[0], more[0]), add(sums[1], more[1]), add(sums[2], more[2]), add(sums[3], more[3]),
            add(sums[4], more[4]), add(sums[5], more[5]), add(sums[6], more[6]),
        );
    }
    for (var index = 0u; index < SUMS; index++) { parts[index * GROUP_SIZE + thread] = sums[index]; }
    workgroupBarrier();
    if thread < SUMS {
        var total = Real();
        for (var other = 0u; other < GROUP_SIZE; other++) { total = add(total, parts[thread * GROUP_SIZE + other]); }
        vectors[place(PARTS, task.w * SUMS + thread)] = total;
    }
}
