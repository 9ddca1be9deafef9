// Turns the dx of a KKT solve into corrections of the pairs' steps, and makes the ratio tests.
//
// Sum 3i + j is Σ sz uᵢ vⱼ, where u is (1, the slack's step, its correction) and v the same for the dual. From these
// the host computes the gap after any step. Maximum 2k is that of minus the slacks' steps, with trial weight k of their
// corrections added; maximum 2k + 1 is the same for the duals.

fn add_three(first: u32, left: Real, steps: Steps, corrections: Steps) {
    shares[first] = add(shares[first], left);
    shares[first + 1u] = multiply_add(left, steps.dual, shares[first + 1u]);
    shares[first + 2u] = multiply_add(left, corrections.dual, shares[first + 2u]);
}

fn test_pair(column: u32, side: u32) {
    let slack = pairs[of_pair(SLACK, column, side)];
    let moved = divide(signed(side, operands[of_line(SOLUTION, column)]), slack);
    let of_slack = multiply_add(parameter(PRIMAL_RETAINED), pairs[of_pair(BOUND_RESIDUAL, column, side)], moved);
    let corrections = Steps(of_slack, subtract(pairs[of_pair(CORRECTION_SUM, column, side)], of_slack));
    let steps = Steps(pairs[of_pair(SLACK_STEP, column, side)], pairs[of_pair(DUAL_STEP, column, side)]);
    let product = multiply(slack, pairs[of_pair(DUAL, column, side)]);
    pairs[of_pair(SLACK_CORRECTION, column, side)] = of_slack;

    add_three(0u, product, steps, corrections);
    add_three(3u, multiply(product, steps.slack), steps, corrections);
    add_three(6u, multiply(product, corrections.slack), steps, corrections);
    for (var trial = 0u; trial < TRIALS; trial++) {
        let weight = parameter(TRIAL_WEIGHTS + trial);
        let index = SUMS + 2u * trial;
        shares[index] = larger(shares[index], -multiply_add(weight, corrections.slack, steps.slack));
        shares[index + 1u] = larger(shares[index + 1u], -multiply_add(weight, corrections.dual, steps.dual));
    }
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    for (var column = task.x * GROUP_SIZE + thread; column < list[1].z; column += task.y * GROUP_SIZE) {
        for (var side = 0u; side < sides(column); side++) { test_pair(column, side); }
    }
    reduce(thread);
    if thread < TOTALS { lines[of_line(PARAMETERS, PARTS + task.x * TOTALS + thread)] = total(thread); }
}
