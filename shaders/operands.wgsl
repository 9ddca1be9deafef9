// Scales the operands of a KKT solve into the vectors of conjugate gradients, and the result back. The host's
// `Scales` and `GpuKkt::begin` do the same for operands on the host. The argument names the phase. A task is (the
// workgroup's index, the number of workgroups). Record 5 starts with the address of K's diagonal term in the factor.

struct Scale {
    mantissa: Real,
    exponent: i32,
}

@group(0) @binding(3) var<storage, read_write> operands: array<Real>;
@group(0) @binding(4) var<storage, read> partners: array<u32>;
@group(0) @binding(5) var<storage, read_write> scales: array<Scale>;
@group(0) @binding(6) var<storage, read_write> factor: array<Stored>;

// The term that K's diagonal has beside the product: δ for a row, and −1 ÷ Θ for a kept column.
fn own_term(columns: u32, node: u32) -> Real {
    let column = partners[columns + node];
    if column == NO_PARTNER { return operands[of_node(SCALARS, 0u)]; }
    return divide(real(-1.0), operands[of_line(WEIGHT, column)]);
}

fn pivot_size(columns: u32, node: u32) -> Real {
    return add(magnitude(own_term(columns, node)), operands[of_node(OWN_SUM, node)]);
}

// 1 ÷ √(reference size).
fn node_scale(columns: u32, node: u32) -> Real {
    let reference = add(pivot_size(columns, node), operands[of_node(COUPLED_SUM, node)]);
    if rounded(reference) > 0.0 { return inverse_root(reference); }
    return real(1.0);
}

fn set_scale(at: Places, line: u32) {
    var scale = Real();
    if line >= at.columns {
        let node = line - at.columns;
        scale = node_scale(at.columns, node);
        let diagonal = multiply(multiply(own_term(at.columns, node), scale), scale);
        vectors[at.diagonal + node] = diagonal;
        factor[list[5].x + node] = to_stored(add(diagonal, operands[of_node(SHIFT, node)]));
    } else if partners[line] != NO_PARTNER {
        scale = node_scale(at.columns, partners[line] - at.columns);
    } else if rounded(operands[of_line(WEIGHT, line)]) > 0.0 {
        scale = multiply(operands[of_line(WEIGHT, line)], inverse_root(operands[of_line(WEIGHT, line)]));
    }
    scales[line] = Scale(scale, 0);
}

// A kept column's gradient goes into the right-hand side at its node.
fn scaled_right_side(columns: u32, line: u32) -> Real {
    let partner = partners[line];
    if partner == NO_PARTNER { return multiply(operands[of_line(RIGHT_SIDE, line)], scales[line].mantissa); }
    if line < columns { return Real(); }
    return -multiply(operands[of_line(RIGHT_SIDE, partner)], scales[line].mantissa);
}

fn scaled_error_weight(columns: u32, node: u32) -> f32 {
    return rounded(operands[of_node(ERROR_WEIGHT, node)]) / rounded(scales[columns + node].mantissa);
}

// The exponent that scales `largest` to the binary exponent `wanted`. It is clamped so that two such scales multiply
// within f32's range.
fn normalizer(largest: Real, wanted: i32) -> i32 {
    return clamp(wanted + 127 - i32(bitcast<u32>(rounded(largest)) >> 23u), -63, 63);
}

fn begin(at: Places, first: u32, stride: u32) {
    let of_request = normalizer(total(0u), REQUEST_EXPONENT);
    let of_weights = normalizer(total(1u), WEIGHT_EXPONENT);
    if first == 0u {
        state.point_unit = power_of_two(-of_request);
        state.error_unit = power_of_two(-of_request - of_weights);
    }
    for (var line = first; line < at.columns + at.nodes; line += stride) {
        var start = shifted(scaled_right_side(at.columns, line), power_of_two(of_request));
        if line >= at.columns {
            let node = line - at.columns;
            vectors[at.demand + node] = start;
            vectors[at.weights + node] = real(scaled_error_weight(at.columns, node) * power_of_two(of_weights));
            start = Real();
        }
        vectors[at.point + line] = start;
    }
}

// A kept column's dx is minus the unknown at its node.
fn unscaled_solution(at: Places, line: u32) -> Real {
    let is_kept = line < at.columns && partners[line] != NO_PARTNER;
    let source = select(line, partners[line], is_kept);
    let value = vectors[select(at.best, at.point, state.improved != 0u) + source];
    return multiply(shifted(value, select(state.point_unit, -state.point_unit, is_kept)), scales[source].mantissa);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let phase = list[0].w;
    let at = places();
    let first = task.x * GROUP_SIZE + thread;
    let stride = task.y * GROUP_SIZE;
    let lines = at.columns + at.nodes;
    let parts = of_node(SCALARS, 1u);
    if phase == COUPLE {
        // The product that follows sums K_pq² ÷ |K_qq| over the earlier nodes q.
        for (var node = first; node < at.nodes; node += stride) {
            let size = larger(pivot_size(at.columns, node), real(1e-30));
            operands[of_line(WEIGHT, at.columns + node)] = divide(real(1.0), size);
        }
    } else if phase == SCALE {
        for (var line = first; line < lines; line += stride) { set_scale(at, line); }
    } else if phase == END {
        for (var line = first; line < lines; line += stride) {
            operands[of_line(SOLUTION, line)] = unscaled_solution(at, line);
        }
    } else {
        if phase == SIZE {
            for (var line = first; line < lines; line += stride) {
                shares[0] = larger(shares[0], magnitude(scaled_right_side(at.columns, line)));
            }
            for (var node = first; node < at.nodes; node += stride) {
                shares[1] = larger(shares[1], real(scaled_error_weight(at.columns, node)));
            }
        } else {
            for (var part = thread; part < task.y; part += GROUP_SIZE) {
                shares[0] = larger(shares[0], operands[parts + part * TOTALS]);
                shares[1] = larger(shares[1], operands[parts + part * TOTALS + 1u]);
            }
        }
        reduce(thread);
        if phase == BEGIN {
            begin(at, first, stride);
        } else if thread < TOTALS {
            operands[parts + task.x * TOTALS + thread] = total(thread);
        }
    }
}
