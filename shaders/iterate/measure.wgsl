// The residuals of the iterate, and its `Measures`.

fn relative(residual: Real, size: f32) -> Real { return real(abs(rounded(residual)) / size); }

// Measures one bound of a column whose value is `value`, and returns its term of the dual residual.
fn measure_pair(column: u32, side: u32, value: Real) -> Real {
    let slack = pairs[of_pair(SLACK, column, side)];
    let dual = pairs[of_pair(DUAL, column, side)];
    let bound = pairs[of_pair(BOUND, column, side)];
    let residual = add(slack, signed(side, subtract(bound, value)));
    pairs[of_pair(BOUND_RESIDUAL, column, side)] = divide(residual, slack);
    let error = relative(residual, 1.0 + abs(rounded(bound)) + abs(rounded(value)));
    shares[PRIMAL_ERROR] = larger(shares[PRIMAL_ERROR], error);
    shares[COMPLEMENTARITY] = multiply_add(slack, dual, shares[COMPLEMENTARITY]);
    shares[DUAL_OBJECTIVE] = multiply_add(signed(side, bound), dual, shares[DUAL_OBJECTIVE]);
    return signed(side, dual);
}

fn measure_line(line: u32) {
    let value = lines[of_line(POINT, line)];
    let datum = lines[of_line(DATA, line)];
    let size = abs(rounded(datum)) + rounded(lines[of_line(UNIT, line)]) + rounded(lines[of_line(TERMS, line)]);
    var residual = subtract(datum, lines[of_line(RESIDUAL, line)]);
    if line < list[1].x {
        for (var side = 0u; side < sides(line); side++) { residual = subtract(residual, measure_pair(line, side, value)); }
        shares[PRIMAL_OBJECTIVE] = multiply_add(datum, value, shares[PRIMAL_OBJECTIVE]);
        shares[DUAL_EFFECT] = add(shares[DUAL_EFFECT], real(abs(rounded(residual) * rounded(value))));
        shares[DUAL_SQUARES] = add(shares[DUAL_SQUARES], real(rounded(residual) * rounded(residual)));
        shares[DUAL_ERROR] = larger(shares[DUAL_ERROR], relative(residual, size));
    } else if partners[line] == NO_PARTNER {
        shares[DUAL_OBJECTIVE] = multiply_add(datum, value, shares[DUAL_OBJECTIVE]);
        shares[PRIMAL_SQUARES] = add(shares[PRIMAL_SQUARES], real(rounded(residual) * rounded(residual)));
        shares[PRIMAL_ERROR] = larger(shares[PRIMAL_ERROR], relative(residual, size));
    } else {
        residual = Real();
    }
    lines[of_line(RESIDUAL, line)] = residual;
    lines[of_line(TERMS, line)] = real(size);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    for (var line = task.x * GROUP_SIZE + thread; line < list[1].x + list[1].y; line += task.y * GROUP_SIZE) {
        measure_line(line);
    }
    reduce(thread);
    if thread < TOTALS { lines[of_line(PARAMETERS, PARTS + task.x * TOTALS + thread)] = total(thread); }
}
