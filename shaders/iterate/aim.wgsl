// The right-hand side of a KKT solve for the goal GOAL. The predictor also sets the weights, and starts a new
// direction. A corrector first adds the accepted shares of the last correction to the direction.

// Added to Θ⁻¹, as on the CPU.
const LEAST_INVERSE = 1e-14;

fn weight(column: u32) -> Real {
    let size = larger(magnitude(lines[of_line(POINT, column)]), real(1.0));
    var inverse = Real();
    for (var side = 0u; side < sides(column); side++) {
        inverse = add(inverse, divide(pairs[of_pair(DUAL, column, side)], pairs[of_pair(SLACK, column, side)]));
    }
    if sides(column) == 0u { inverse = real(rounded(parameter(MEAN)) / rounded(size) / rounded(size)); }
    let proximal = rounded(parameter(PROXIMAL)) * rounded(lines[of_line(TERMS, column)]) / rounded(size);
    return divide(real(1.0), add(inverse, real(LEAST_INVERSE + proximal)));
}

fn error_weight(line: u32) -> Real {
    let tolerance = rounded(parameter(TOLERANCE));
    var bearable = max(rounded(parameter(PRIMAL_NORM)), tolerance * rounded(lines[of_line(TERMS, line)]));
    if partners[line] != NO_PARTNER { bearable = max(rounded(parameter(DUAL_NORM)), tolerance); }
    return real(1.0 / bearable + abs(rounded(lines[of_line(POINT, line)])) / rounded(parameter(GAP)));
}

// The relative change of a product sz that the goal asks for.
fn relative_change(goal: f32, product: Real, steps: Steps) -> Real {
    if goal == OPTIMUM { return real(-1.0); }
    if goal == CENTRE {
        let second_order = multiply(parameter(SECOND_ORDER), multiply(steps.slack, steps.dual));
        return subtract(divide(parameter(PRODUCT), product), second_order);
    }
    let factors = growth(steps);
    let reached = rounded(product) * rounded(factors.slack) * rounded(factors.dual);
    let high = rounded(parameter(HIGH));
    let change = max(rounded(parameter(LOW)) - reached, 0.0) - clamp(reached - high, 0.0, high);
    return real(change / rounded(product));
}

fn gradient(goal: f32, column: u32) -> Real {
    var sum = multiply(parameter(DUAL_RETAINED), lines[of_line(RESIDUAL, column)]);
    for (var side = 0u; side < sides(column); side++) {
        var steps = Steps();
        if goal != OPTIMUM { steps = accepted_steps(column, side); }
        let dual = pairs[of_pair(DUAL, column, side)];
        let change = relative_change(goal, multiply(pairs[of_pair(SLACK, column, side)], dual), steps);
        let share = multiply_add(-parameter(PRIMAL_RETAINED), pairs[of_pair(BOUND_RESIDUAL, column, side)], change);
        sum = multiply_add(signed(side, dual), share, sum);
        pairs[of_pair(SLACK_STEP, column, side)] = steps.slack;
        pairs[of_pair(DUAL_STEP, column, side)] = steps.dual;
        pairs[of_pair(CORRECTION_SUM, column, side)] = change;
    }
    return sum;
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let columns = list[1].x;
    let goal = rounded(parameter(GOAL));
    for (var line = task.x * GROUP_SIZE + thread; line < columns + list[1].y; line += task.y * GROUP_SIZE) {
        var direction = Real();
        var right_side = Real();
        if goal != OPTIMUM {
            direction = accepted_direction(line);
        } else if line < columns {
            operands[of_line(WEIGHT, line)] = weight(line);
        } else {
            operands[of_node(ERROR_WEIGHT, line - columns)] = error_weight(line);
            right_side = lines[of_line(RESIDUAL, line)];
        }
        if line < columns { right_side = gradient(goal, line); }
        lines[of_line(DIRECTION, line)] = direction;
        operands[of_line(RIGHT_SIDE, line)] = right_side;
    }
}
