// Sums of uneven length. A round is (its first line, the number of lines, log2 of the lanes that share a line, a mode).
// Short lines get a lane each and long ones up to a whole workgroup, so that all lanes have about the same work.

struct Share {
    // The line's record: (begin, end, where the sum goes, an argument). All zero for an idle lane.
    line: vec4<u32>,
    lane: u32,
    lanes: u32,
    // Whether this lane stores the sum.
    leads: bool,
}

var<workgroup> lane_sums: array<Real, GROUP_SIZE>;

fn share_of(batch: vec4<u32>, thread: u32) -> Share {
    let lanes = 1u << batch.z;
    let lane = thread & (lanes - 1u);
    let index = thread >> batch.z;
    let is_busy = index < batch.y;
    let line = select(vec4(0u), list[batch.x + min(index, batch.y - 1u)], is_busy);
    return Share(line, lane, lanes, is_busy && lane == 0u);
}

// Gives the leading lane the sum over its line's lanes, in a fixed order. The whole workgroup must call it.
fn sum_lanes(batch: vec4<u32>, thread: u32, part: Real) -> Real {
    var sum = part;
    for (var distance = (1u << batch.z) >> 1u; distance > 0u; distance >>= 1u) {
        // A lane writes once, as it drops out, so one barrier a step is enough.
        let lane = thread & ((1u << batch.z) - 1u);
        if lane >= distance && lane < 2u * distance { lane_sums[thread] = sum; }
        workgroupBarrier();
        if lane < distance { sum = add(sum, lane_sums[thread + distance]); }
    }
    return sum;
}
