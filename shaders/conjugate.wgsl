// The vector work of flexible conjugate gradients, and the decision to stop. The argument names the phase. A task is
// (the workgroup's index, the number of workgroups, their number in the phase before). Records 1 to 4 hold the offsets
// of the vectors.
//
// An inner product spans two phases: one leaves a part for each workgroup, and each workgroup of the next sums the
// parts in the same order. No phase reads what another workgroup writes in it.

struct State {
    halted: u32,
    improved: u32,
    steps: u32,
    // Steps since the error last halved.
    idle_steps: u32,
    most_steps: u32,
    most_idle_steps: u32,
    is_indefinite: u32,
    goal: f32,
    // Above this error, steps continue even without progress, since the error may stay level long before it falls.
    tolerable: f32,
    best: f32,
    last_halved: f32,
}

@group(0) @binding(1) var<storage, read_write> state: State;
@group(0) @binding(2) var<storage, read_write> vectors: array<Real>;

const MEASURE = 0u;
const COMPARE = 1u;
const DIRECT = 2u;
const CURVE = 3u;
const ADVANCE = 4u;
const JUDGE = 5u;
const KEEP = 6u;

const MOST_GROUPS = 1024u;

alias Pair = array<Real, 2>;

var<workgroup> pairs: array<Pair, GROUP_SIZE>;

fn add_pairs(a: Pair, b: Pair) -> Pair { return Pair(add(a[0], b[0]), add(a[1], b[1])); }

// Gives every thread the sum over the workgroup. With `threads` zero, the reduction is skipped.
fn sum_pairs(thread: u32, threads: u32, part: Pair) -> Pair {
    pairs[thread] = part;
    workgroupBarrier();
    for (var distance = threads / 2u; distance > 0u; distance /= 2u) {
        if thread < distance { pairs[thread] = add_pairs(pairs[thread], pairs[thread + distance]); }
        workgroupBarrier();
    }
    return pairs[0];
}

// Tests the bits, since compilers assume that no number is NaN.
fn is_finite(a: f32) -> bool { return (bitcast<u32>(a) & 0x7f800000u) != 0x7f800000u; }

fn judge(error: f32) {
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
    let columns = list[1].x;
    let nodes = list[1].y;
    let point = list[1].z;
    let best = list[1].w;
    let image = list[2].x;
    let direction = list[2].y;
    let residual = list[2].z;
    let change = list[2].w;
    let balance = list[3].x;
    let demand = list[3].y;
    let diagonal = list[3].z;
    let weights = list[3].w;
    let pending = list[4].x;
    let solved = list[4].y;
    let parts = list[4].z;
    let last_slope = list[4].w;

    let reads_parts = phase == DIRECT || phase == ADVANCE || phase == JUDGE;
    let writes_parts = phase == MEASURE || phase == COMPARE || phase == CURVE;
    var sums = Pair();
    for (var part = thread; part < select(0u, task.z, reads_parts); part += GROUP_SIZE) {
        sums = add_pairs(sums, Pair(vectors[parts + part], vectors[parts + MOST_GROUPS + part]));
    }
    let totals = sum_pairs(thread, select(0u, GROUP_SIZE, reads_parts), sums);
    workgroupBarrier();

    let first = task.x * GROUP_SIZE + thread;
    if phase == JUDGE {
        if first == 0u {
            if state.halted == 0u { judge(sqrt(rounded(totals[0]))); } else { state.improved = 0u; }
        }
        return;
    }

    // The ratio is β in DIRECT and α in ADVANCE. It is zero if the divisor vanishes, as at the first step.
    var divisor = totals[1];
    if phase == DIRECT { divisor = vectors[last_slope]; }
    var ratio = Real();
    if abs(rounded(divisor)) > 1e-36 { ratio = divide(totals[0], divisor); }

    let stride = task.y * GROUP_SIZE;
    let is_running = state.halted == 0u;
    let node_end = select(0u, nodes, is_running);
    let column_end = select(0u, columns, is_running);
    sums = Pair();
    switch phase {
        case MEASURE: {
            // Compute the residual from the point: a recurrence would miss the rounding errors of the first steps.
            for (var node = first; node < node_end; node += stride) {
                let shortfall = add(vectors[balance + node], -vectors[demand + node]);
                let value = multiply_add(-vectors[diagonal + node], vectors[point + columns + node], shortfall);
                vectors[change + node] = add(value, -vectors[residual + node]);
                vectors[residual + node] = value;
                vectors[pending + node] = value;
                let weighted = rounded(value) * rounded(vectors[weights + node]);
                sums[0] = add(sums[0], real(weighted * weighted));
            }
        }
        case COMPARE: {
            // Polak and Ribière's β, which tolerates a preconditioner that is not quite linear.
            for (var node = first; node < node_end; node += stride) {
                sums[0] = multiply_add(vectors[solved + node], vectors[change + node], sums[0]);
            }
        }
        case DIRECT: {
            for (var node = first; node < node_end; node += stride) {
                vectors[direction + node] = multiply_add(ratio, vectors[direction + node], vectors[solved + node]);
            }
        }
        case CURVE: {
            for (var node = first; node < node_end; node += stride) {
                let along = vectors[direction + node];
                let coupled = multiply_add(vectors[diagonal + node], along, -vectors[image + columns + node]);
                sums = Pair(multiply_add(along, vectors[residual + node], sums[0]), multiply_add(along, coupled, sums[1]));
            }
            for (var column = first; column < column_end; column += stride) {
                let along = vectors[image + column];
                sums[1] = multiply_add(along, along, sums[1]);
            }
        }
        case ADVANCE: {
            // Where K is indefinite both sums can cancel to noise, so the first step is the plain solve.
            var slope = totals[0];
            if state.steps == 0u && state.is_indefinite != 0u {
                ratio = real(1.0);
                slope = Real();
            }
            for (var index = first; index < column_end + node_end; index += stride) {
                let is_column = index < columns;
                let along = vectors[select(direction - columns, image, is_column) + index];
                let signed_ratio = shifted(ratio, select(1.0, -1.0, is_column));
                vectors[point + index] = multiply_add(signed_ratio, along, vectors[point + index]);
            }
            if first == 0u { vectors[last_slope] = slope; }
        }
        case KEEP, default: {
            for (var index = first; index < select(0u, columns + nodes, state.improved != 0u); index += stride) {
                vectors[best + index] = vectors[point + index];
            }
        }
    }

    sums = sum_pairs(thread, select(0u, GROUP_SIZE, writes_parts), sums);
    if writes_parts && thread == 0u {
        vectors[parts + task.x] = sums[0];
        vectors[parts + MOST_GROUPS + task.x] = sums[1];
    }
}
