// The vector work of flexible conjugate gradients (Notay, 2000), and the decision to stop. The argument names the
// phase. A task is (the workgroup's index, the number of workgroups that share a vector).
//
// With the residual r, the *fresh* preconditioned residual s and the *last* direction p, a step sets
//
//     β = −sᵀKp ÷ pᵀKp,    p ← s + βp,    α = pᵀr ÷ pᵀKp.
//
// The new p's inner products follow from those of s and the old p, so one phase computes all that a step needs.

// Tests the bits, since compilers assume that no number is NaN.
fn is_finite(a: f32) -> bool { return (bitcast<u32>(a) & 0x7f800000u) != 0x7f800000u; }

// Zero if the divisor vanishes.
fn ratio(dividend: Real, divisor: Real) -> Real {
    if abs(rounded(divisor)) > 1e-36 { return divide(dividend, divisor); }
    return Real();
}

// Where K is indefinite, the sums of the first step can cancel to noise. That step is then the plain solve, with α = 1,
// and the second step ignores its direction.
fn is_plain_solve() -> bool { return state.steps == 0u && state.is_indefinite != 0u; }
fn has_direction() -> bool { return state.steps > state.is_indefinite; }

// Computes the residual from the point: a recurrence would miss the rounding errors of the first steps.
fn measure(at: Places, node: u32) {
    let shortfall = subtract(vectors[at.residual + node], vectors[at.demand + node]);
    let value = multiply_add(-vectors[at.diagonal + node], vectors[at.point + at.columns + node], shortfall);
    vectors[at.residual + node] = value;
    vectors[at.pending + node] = value;
    let weighted = rounded(value) * rounded(vectors[at.weights + node]);
    shares[0] = add(shares[0], real(weighted * weighted));
}

fn add_products(at: Places, line: u32) {
    var last = Real();
    if has_direction() { last = vectors[at.direction + line]; }
    var fresh = vectors[at.image + line];
    var pushed = fresh;
    if line >= at.columns {
        let node = line - at.columns;
        fresh = vectors[at.solved + node];
        pushed = multiply_add(vectors[at.diagonal + node], fresh, -pushed);
        shares[FRESH_RESIDUAL] = multiply_add(fresh, vectors[at.residual + node], shares[FRESH_RESIDUAL]);
        shares[LAST_RESIDUAL] = multiply_add(last, vectors[at.residual + node], shares[LAST_RESIDUAL]);
    }
    shares[FRESH_K_FRESH] = multiply_add(pushed, fresh, shares[FRESH_K_FRESH]);
    shares[FRESH_K_LAST] = multiply_add(pushed, last, shares[FRESH_K_LAST]);
}

fn advance(at: Places, first: u32, stride: u32) {
    let continues = has_direction();
    var beta = Real();
    if continues { beta = -ratio(total(FRESH_K_LAST), total(LAST_K_LAST)); }
    let curvature = multiply_add(beta, total(FRESH_K_LAST), total(FRESH_K_FRESH));
    var alpha = ratio(multiply_add(beta, total(LAST_RESIDUAL), total(FRESH_RESIDUAL)), curvature);
    if is_plain_solve() { alpha = real(1.0); }
    if first == 0u { vectors[at.curvature] = curvature; }

    for (var line = first; line < at.columns + at.nodes; line += stride) {
        let is_column = line < at.columns;
        var along = vectors[select(at.solved - at.columns, at.image, is_column) + line];
        if continues { along = multiply_add(beta, vectors[at.direction + line], along); }
        let before = vectors[at.point + line];
        if state.improved != 0u { vectors[at.best + line] = before; }
        vectors[at.direction + line] = along;
        vectors[at.point + line] = multiply_add(shifted(alpha, select(1.0, -1.0, is_column)), along, before);
    }
}

fn decide(error: f32) {
    let is_first = state.steps == 0u;
    let is_sound = is_finite(error);
    let improved = is_first || (is_sound && error < state.best);
    let halved = is_first || error < 0.5 * state.last_halved;
    state.improved = u32(improved);
    state.best = select(state.best, error, improved);
    state.last_halved = select(state.last_halved, error, halved);
    state.idle_steps = select(state.idle_steps + 1u, 0u, halved);
    state.steps += 1u;
    let is_idle = state.idle_steps >= state.most_idle_steps && state.best <= state.tolerable;
    let is_spent = state.steps >= state.most_steps || is_idle;
    state.halted = u32(!is_sound || error <= state.goal || is_spent);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let phase = list[0].w;
    let at = places();
    let first = task.x * GROUP_SIZE + thread;
    let stride = task.y * GROUP_SIZE;
    let lines = at.columns + at.nodes;
    if phase == KEEP {
        for (var line = first; line < select(0u, lines, state.improved != 0u); line += stride) {
            vectors[at.best + line] = vectors[at.point + line];
        }
        return;
    }

    let is_running = state.halted == 0u;
    if is_running && phase == MEASURE {
        for (var node = first; node < at.nodes; node += stride) { measure(at, node); }
    } else if is_running && phase == PRODUCTS {
        for (var line = first; line < lines; line += stride) { add_products(at, line); }
        // pᵀKp travels with the parts, since ADVANCE overwrites it while other workgroups would still read it.
        if first == 0u { shares[LAST_K_LAST] = vectors[at.curvature]; }
    } else if is_running {
        for (var part = thread; part < task.y; part += GROUP_SIZE) {
            for (var index = 0u; index < SUMS; index++) {
                shares[index] = add(shares[index], vectors[at.parts + part * SUMS + index]);
            }
        }
    }
    reduce(thread);
    if !is_running { return; }
    if phase == ADVANCE {
        advance(at, first, stride);
    } else if phase == DECIDE {
        if thread == 0u { decide(sqrt(rounded(total(0u))) * state.error_unit); }
    } else if thread < SUMS {
        vectors[at.parts + task.x * SUMS + thread] = total(thread);
    }
}
