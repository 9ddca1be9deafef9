// PDHG's work on each line between steps. The argument is the `Phase`. A task is (its first place, the end of its side,
// the stride between places, its slot). In the phases that sum, each workgroup leaves its part of the sums in its slot.

@group(0) @binding(1) var<storage, read> data: array<Real>;
@group(0) @binding(2) var<storage, read_write> anchored: array<Real>;
@group(0) @binding(3) var<storage, read_write> in_steps: array<Stored>;

// A step's stand-in for an infinite bound, to which other numbers can still be added.
const FAR = 1e37;

// A bound that does not exist is stored as ±3e38, since compilers assume that no number is infinite.
fn exists(bound: Real) -> bool { return abs(rounded(bound)) < 1e38; }
fn is_same(a: Real, b: Real) -> bool { return !is_less(a, b) && !is_less(b, a); }
fn load(vector: u32, place: u32) -> Real { return from_stored(in_steps[at(vector, place)]); }
fn store(vector: u32, place: u32, value: Real) { in_steps[at(vector, place)] = to_stored(value); }
fn count(sum: u32, term: Real) { shares[sum] = add(shares[sum], term); }

// The bound that a multiplier's sign selects.
fn priced(multiplier: Real, place: u32) -> Real { return data[at(select(UPPER, LOWER, rounded(multiplier) > 0.0), place)]; }

// Moves the anchor, and fits the pace and the reach. A negative size marks a line that has not moved.
fn settle(place: u32, side: u32) {
    let old = anchored[at(ANCHOR, place)];
    let image = load(IMAGE, place);
    var anchor = add(old, image);
    // An image at a bound stands for that bound exactly.
    if rounded(image) == 0.0 {
        anchor = old;
    } else if side == 1u {
        if is_same(image, load(SHIFT, place)) || !exists(priced(anchor, place)) { anchor = Real(); }
    } else if is_same(image, load(STEP_LOWER, place)) {
        anchor = data[at(LOWER, place)];
    } else if is_same(image, load(STEP_UPPER, place)) {
        anchor = data[at(UPPER, place)];
    } else {
        anchor = clamped(anchor, data[at(LOWER, place)], data[at(UPPER, place)]);
    }
    if clock.keeps_anchor != 0u { anchored[at(BEST, place)] = old; }
    anchored[at(ANCHOR, place)] = anchor;

    let unit = rounded(data[at(UNIT, place)]);
    let stride = (abs(rounded(image)) + clock.lookahead * abs(rounded(load(LAST_MOVE, place)))) / unit;
    let pace = clock.memory[side] * rounded(load(PACE, place)) + clock.gain[side] * stride;
    store(PACE, place, real(pace));
    store(SIZE, place, real(select(1.0, -1.0, stride == 0.0)));
    anchored[at(REACH, place)] = real(unit * (pace + clock.least_pace));
}

// Takes the new product and the load, decides on the step size and on sleep, and adds the line's terms of the survey.
// A negative size then marks a line that sleeps.
fn fit(place: u32, side: u32) {
    let anchor = anchored[at(ANCHOR, place)];
    let product = anchored[at(NEW_PRODUCT, place)];
    let change = subtract(product, anchored[at(PRODUCT, place)]);
    let travel = load(IMAGE, place);
    let cost = data[at(COST, place)];
    let lower = data[at(LOWER, place)];
    let upper = data[at(UPPER, place)];
    anchored[at(PRODUCT, place)] = product;

    // A column's value is x and its multiplier is c − Aᵀy. A row's are Ax and y.
    var value = anchor;
    var multiplier = subtract(cost, product);
    var value_change = travel;
    var multiplier_change = -change;
    var value_unit = rounded(data[at(UNIT, place)]);
    var datum = rounded(cost);
    var room = select(0.0, abs(rounded(multiplier)), is_same(anchor, priced(multiplier, place)));
    if side == 1u {
        value = product;
        multiplier = anchor;
        value_change = change;
        multiplier_change = travel;
        value_unit = 1.0 / value_unit;
        datum = min(abs(rounded(lower)), abs(rounded(upper)));
        room = FAR;
        if exists(lower) { room = rounded(subtract(product, lower)); }
        if exists(upper) { room = min(room, rounded(subtract(upper, product))); }
        if rounded(anchor) != 0.0 { room = 0.0; }
    }

    let reach = rounded(anchored[at(REACH, place)]);
    let line_load = rounded(anchored[at(LOAD, place)]);
    let size = select(reach * reach, reach / max(line_load, 1e-37), line_load > 0.0);
    let rests = rounded(load(SIZE, place)) < 0.0;
    let sleeps = rests && room > line_load * clock.margin[side] && clock.margin[side] > 0.0;
    store(SIZE, place, real(select(size, -size, sleeps)));
    if sleeps && side == 0u { anchored[at(REACH, place)] = real(reach * clock.sleeper_share); }

    let inside = clamped(value, lower, upper);
    var residual = subtract(value, inside);
    var bound = priced(multiplier, place);
    if !exists(bound) {
        bound = Real();
        if side == 0u { residual = multiplier; }
    }
    count(NEW_TRAVEL_SQUARES, weighted_square(rounded(travel), size));
    datum = select(0.0, abs(datum), datum < 1e38);
    count(DATA_SQUARES, real(datum * size * datum));
    let unscaling = rounded(data[at(UNSCALING, place)]);
    count(RESIDUAL_SQUARES, square(shifted(residual, unscaling)));
    let local = square(real(rounded(residual) * unscaling / (1.0 + unscaling * datum)));
    count(LOCAL_SQUARES, local);
    if rests { count(MISSED_SQUARES, local); }
    count(GAP, magnitude(multiply(multiplier, subtract(inside, bound))));
    count(EFFECT, magnitude(multiply(multiplier, subtract(value, bound))));
    count(PRIMAL_OBJECTIVE, multiply(cost, value));
    count(DUAL_OBJECTIVE, multiply(multiplier, bound));
    let farkas_bound = priced(multiplier_change, place);
    if exists(farkas_bound) {
        count(FARKAS_MARGIN, multiply(multiplier_change, farkas_bound));
    } else {
        count(FARKAS_SQUARES, capped_square(rounded(multiplier_change) * value_unit));
    }
    count(VALUE_SQUARES, capped_square(rounded(value) / value_unit));
    count(MULTIPLIER_SQUARES, capped_square(rounded(multiplier) * value_unit));
    count(RAY_GAIN, -multiply(cost, value_change));
    if exists(priced(-value_change, place)) { count(RAY_SQUARES, capped_square(rounded(value_change) / value_unit)); }
}

// For the sums that only hint at a certificate. Iterates that diverge must not make them overflow df64.
fn capped_square(a: f32) -> Real { return square(real(min(abs(a), 1e15))); }

// a² ÷ size, in an order that stays within the range of f32.
fn weighted_square(a: f32, size: f32) -> Real { return real(a / size * a); }

// (bound − origin) × factor, or `far` if there is no bound.
fn step_bound(bound: Real, origin: Real, factor: Real, far: f32) -> Real {
    if exists(bound) { return clamped(multiply(factor, subtract(bound, origin)), real(-FAR), real(FAR)); }
    return real(far);
}

// Gives the line its numbers for the epoch's steps.
fn begin(place: u32, side: u32) {
    let anchor = anchored[at(ANCHOR, place)];
    let product = anchored[at(PRODUCT, place)];
    let size = multiply(real(clock.step_share), larger(load(SIZE, place), Real()));
    var step = divide(size, real(clock.weight));
    var shift = multiply(step, subtract(product, data[at(COST, place)]));
    var origin = anchor;
    var factor = real(1.0);
    if side == 1u {
        factor = multiply(size, real(clock.weight));
        step = -factor;
        shift = -anchor;
        origin = product;
    }
    store(STEP, place, step);
    store(SHIFT, place, shift);
    store(STEP_LOWER, place, step_bound(data[at(LOWER, place)], origin, factor, -FAR));
    store(STEP_UPPER, place, step_bound(data[at(UPPER, place)], origin, factor, FAR));
    store(ITERATE, place, Real());
    store(SENT, place, Real());
    store(IMAGE, place, Real());
    store(LAST_MOVE, place, Real());
}

// Adds the line's terms of the sums at a measured step.
fn measure(place: u32) {
    let size = abs(rounded(load(STEP, place)));
    if size == 0.0 { return; }
    let image = abs(rounded(load(IMAGE, place)));
    let last_move = abs(rounded(load(LAST_MOVE, place)));
    let unit = rounded(data[at(UNIT, place)]);
    count(MOVE_SQUARES, weighted_square(last_move, size));
    count(TRAVEL_SQUARES, weighted_square(image, size));
    count(COUPLING, multiply(load(LAST_MOVE, place), load(MOVED_PRODUCT, place)));
    count(MOVE_LENGTHS, real(last_move / unit));
    count(TRAVEL_LENGTHS, real(image / unit));
    count(MOVED, real(f32(image + last_move > 0.0)));
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let phase = list[0].w;
    sizes = list[2];
    for (var place = task.x + thread; place < task.y; place += task.z) {
        let side = u32(place >= sizes.y);
        if phase == SETTLE {
            settle(place, side);
        } else if phase == FIT {
            fit(place, side);
        } else if phase == BEGIN {
            begin(place, side);
        } else {
            measure(place);
        }
    }
    if phase == SETTLE || phase == BEGIN { return; }
    reduce(thread);
    if thread < SUMS { anchored[at(PARTS, task.w * SUMS + thread)] = total(thread); }
}
