// Takes the step of the two lengths along the direction, with the accepted shares of the last correction added.

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    let columns = list[1].x;
    for (var line = task.x * GROUP_SIZE + thread; line < columns + list[1].y; line += task.y * GROUP_SIZE) {
        let partner = partners[line];
        // A kept column's thread writes the entry of its node.
        if line >= columns && partner != NO_PARTNER { continue; }
        var length = parameter(PRIMAL_LENGTH);
        if line >= columns { length = -parameter(DUAL_LENGTH); }
        let value = multiply_add(length, accepted_direction(line), lines[of_line(POINT, line)]);
        lines[of_line(POINT, line)] = value;
        if partner != NO_PARTNER { lines[of_line(POINT, partner)] = -value; }
        for (var side = 0u; side < sides(line); side++) {
            let factors = growth(accepted_steps(line, side));
            pairs[of_pair(SLACK, line, side)] = multiply(pairs[of_pair(SLACK, line, side)], factors.slack);
            pairs[of_pair(DUAL, line, side)] = multiply(pairs[of_pair(DUAL, line, side)], factors.dual);
        }
    }
}
