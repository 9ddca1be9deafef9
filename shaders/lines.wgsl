// Sums of uneven length. A line is one sum, and its lanes are the threads that share it. Short lines get one lane and
// long ones up to 64, so that all lanes have about the same work. A round is the task of one workgroup:
// (its first line, the number of lines, log2 of the lanes per line, flags). The kernel defines `ROUND_THREADS`.

struct Share {
    // The line's record: (begin, end, where the sum goes, an argument). All zero for an idle lane.
    line: vec4<u32>,
    lane: u32,
    lanes: u32,
    // Whether this lane stores the sum.
    leads: bool,
}

var<workgroup> lane_sums: array<Real, ROUND_THREADS>;

// Log2 of the threads from one lane of a line to the next.
fn spacing_log2(batch: vec4<u32>) -> u32 { return select(0u, firstTrailingBit(ROUND_THREADS) - batch.z, (batch.w & ACROSS) != 0u); }

fn lane_of(batch: vec4<u32>, thread: u32) -> u32 { return (thread >> spacing_log2(batch)) & ((1u << batch.z) - 1u); }

fn share_of(batch: vec4<u32>, thread: u32) -> Share {
    let lane = lane_of(batch, thread);
    let index = select(thread >> batch.z, thread & ((ROUND_THREADS >> batch.z) - 1u), (batch.w & ACROSS) != 0u);
    let is_busy = index < batch.y;
    let line = select(vec4(0u), list[batch.x + min(index, batch.y - 1u)], is_busy);
    return Share(line, lane, 1u << batch.z, is_busy && lane == 0u);
}

// Gives the leading lane the sum over its line's lanes, in a fixed order. The whole workgroup must call it.
fn sum_lanes(batch: vec4<u32>, thread: u32, part: Real) -> Real {
    var sum = part;
    let lane = lane_of(batch, thread);
    for (var distance = (1u << batch.z) >> 1u; distance > 0u; distance >>= 1u) {
        // A lane writes once, as it drops out, so one barrier a step is enough.
        if lane >= distance && lane < 2u * distance { lane_sums[thread] = sum; }
        workgroupBarrier();
        if lane < distance { sum = add(sum, lane_sums[thread + (distance << spacing_log2(batch))]); }
    }
    return sum;
}
