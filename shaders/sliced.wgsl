// The sums of a sparse matrix's lines, as `src/linalg/gpu_matrix.rs` lays them out. The kernel defines
// `term(entry, index, source)`, which gives the two factors of a term. `source` is its own, and is only passed on.
//
// A task is (its first slot, its first place, its lines, its shape). The shape holds the terms of a thread, flags, and
// log2 of the lanes of a line. With ARE_PARTS, the third word is the part's number. With ADD_PARTS, the first and the
// third give a range of parts. Record 1 is (the mask of an index, its bits, where the parts lie in `vectors`).

@group(0) @binding(1) var<storage, read> indices: array<u32>;
@group(0) @binding(2) var<storage, read> values: array<Real>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;

var<workgroup> lane_sums: array<Real, THREADS>;

fn has_flag(task: vec4<u32>, flag: u32) -> bool { return (task.w & (flag * (LANES_MASK + 1u))) != 0u; }

fn place_of(task: vec4<u32>, thread: u32) -> u32 { return task.y + (thread >> (task.w & LANES_MASK)); }

fn has_line(task: vec4<u32>, thread: u32) -> bool {
    return has_flag(task, ARE_PARTS) || (thread >> (task.w & LANES_MASK)) < task.z;
}

fn lane_of(task: vec4<u32>, thread: u32) -> u32 { return thread & ((1u << (task.w & LANES_MASK)) - 1u); }

// Whether the thread gets a whole line's sum.
fn leads(task: vec4<u32>, thread: u32) -> bool {
    return lane_of(task, thread) == 0u && has_line(task, thread) && !has_flag(task, ARE_PARTS);
}

// Where a word has a code, `values` is the table of the codes.
fn term_of(slot: u32, word: u32, format: vec2<u32>, source: vec2<u32>) -> Term {
    return term(values[select(word >> format.y, slot, format.y == 32u)], word & format.x, source);
}

// Adds up to four of a thread's terms. Their loads are issued together, so that their waits overlap.
fn add_terms(slot: u32, count: u32, format: vec2<u32>, source: vec2<u32>, sum: Real) -> Real {
    var words = vec4(indices[slot]);
    if count > 1u { words.y = indices[slot + THREADS]; }
    if count > 2u { words.z = indices[slot + 2u * THREADS]; }
    if count > 3u { words.w = indices[slot + 3u * THREADS]; }
    let first = term_of(slot, words.x, format, source);
    var second = Term();
    var third = Term();
    var fourth = Term();
    if count > 1u { second = term_of(slot + THREADS, words.y, format, source); }
    if count > 2u { third = term_of(slot + 2u * THREADS, words.z, format, source); }
    if count > 3u { fourth = term_of(slot + 3u * THREADS, words.w, format, source); }
    return add_term(fourth, add_term(third, add_term(second, add_term(first, sum))));
}

// Gives the leading lane its line's sum, in a fixed order, or stores a part. The whole workgroup must call it. A line
// that is not `is_wanted` loads nothing.
fn sum_line(task: vec4<u32>, thread: u32, is_wanted: bool, source: vec2<u32>) -> Real {
    let format = list[1].xy;
    var sum = Real();
    let terms = select(0u, task.w >> TERMS_SHIFT, is_wanted);
    for (var first = 0u; first < terms; first += 4u) {
        sum = add_terms(task.x + first * THREADS + thread, terms - first, format, source, sum);
    }
    if has_flag(task, ADD_PARTS) {
        for (var part = thread; part < task.z; part += THREADS) { sum = add(sum, vectors[list[1].z + task.x + part]); }
    }

    let lanes = 1u << (task.w & LANES_MASK);
    let lane = lane_of(task, thread);
    if lanes > 1u {
        lane_sums[thread] = sum;
        workgroupBarrier();
        if lanes > 16u {
            if lane < 16u {
                for (var other = 16u; other < lanes; other += 16u) { sum = add(sum, lane_sums[thread + other]); }
                lane_sums[thread] = sum;
            }
            workgroupBarrier();
        }
        if lane == 0u {
            for (var other = 1u; other < min(lanes, 16u); other++) { sum = add(sum, lane_sums[thread + other]); }
        }
    }
    if has_flag(task, ARE_PARTS) && thread == 0u { vectors[list[1].z + task.z] = sum; }
    return sum;
}
