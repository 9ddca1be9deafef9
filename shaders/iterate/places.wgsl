// What the kernels of the primal-dual iterate share. They follow `src/ipm/primal_dual/cpu`, which has the formulas.
// A task is (the workgroup's index, the number of workgroups). Record 1 is (the columns, the nodes, the columns with a
// lower bound, the first column with an upper bound).
//
// A *pair* is a bound's slack s and dual z. Those of the lower bounds come first. Their steps are relative: ds ÷ s and
// dz ÷ z.

@group(0) @binding(1) var<storage, read_write> operands: array<Real>;
@group(0) @binding(2) var<storage, read> partners: array<u32>;
@group(0) @binding(3) var<storage, read_write> lines: array<Real>;
@group(0) @binding(4) var<storage, read_write> pairs: array<Real>;

fn parameter(index: u32) -> Real { return lines[of_line(PARAMETERS, index)]; }

// How many bounds a line has. Side 0 is its lower bound, and side 1 its upper bound.
fn sides(line: u32) -> u32 { return select(0u, 1u + u32(line >= list[1].w), line < list[1].z); }
fn signed(side: u32, value: Real) -> Real { return shifted(value, 1.0 - 2.0 * f32(side)); }

fn of_pair(vector: u32, column: u32, side: u32) -> u32 {
    let upper_bounds = list[1].z - list[1].w;
    return vector * (list[1].z + upper_bounds) + column + side * upper_bounds;
}

struct Steps {
    slack: Real,
    dual: Real,
}

// A pair's steps with the accepted shares of the last correction added.
fn accepted_steps(column: u32, side: u32) -> Steps {
    let of_slack = pairs[of_pair(SLACK_CORRECTION, column, side)];
    let of_dual = subtract(pairs[of_pair(CORRECTION_SUM, column, side)], of_slack);
    return Steps(
        multiply_add(parameter(PRIMAL_SHARE), of_slack, pairs[of_pair(SLACK_STEP, column, side)]),
        multiply_add(parameter(DUAL_SHARE), of_dual, pairs[of_pair(DUAL_STEP, column, side)]),
    );
}

// A line's direction with the accepted share of the last correction added.
fn accepted_direction(line: u32) -> Real {
    let share = parameter(select(PRIMAL_SHARE, DUAL_SHARE, line >= list[1].x));
    return multiply_add(share, operands[of_line(SOLUTION, line)], lines[of_line(DIRECTION, line)]);
}

// The factors by which a step of the two lengths multiplies s and z.
fn growth(steps: Steps) -> Steps {
    return Steps(
        multiply_add(parameter(PRIMAL_LENGTH), steps.slack, real(1.0)),
        multiply_add(parameter(DUAL_LENGTH), steps.dual, real(1.0)),
    );
}
