// The triangular solves with L S Lᵀ. A task is a range of rounds that one workgroup takes in turn, so a small subtree
// or a narrow chain costs one dispatch, not one a level.
// Record 1 is (where the right-hand side starts, and the solution). The right-hand side is overwritten.

@group(0) @binding(1) var<storage, read> halted: u32;
@group(0) @binding(2) var<storage, read> factor: array<Stored>;
@group(0) @binding(3) var<storage, read> pattern: array<u32>;
// Threads read here what others wrote before a barrier, which SPIR-V promises only for a coherent buffer.
/* @coherent */ @group(0) @binding(4) var<storage, read_write> vectors: array<Real>;

// A line is a range of runs, each (its place in the factor, the stride, the length, its first node).
// Subtracts a row of L times the solution from the right-hand side.
const GATHER_ROW = 0u;
// Sets the solution to a row of an inverted diagonal block times the right-hand side.
const INVERT = 1u;
// A line is a range of the factor, with its place in the pattern | NEGATIVE.
// Sets the right-hand side to the signed solution less a column of L times the solution.
const GATHER_COLUMN = 2u;
const NEGATIVE = 0x80000000u;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if halted != 0u { return; }
    let task = take_task(group);
    let starts = list[1];
    for (var index = task.x; index < task.y; index++) {
        let batch = list[index];
        let mode = batch.w;
        let share = share_of(batch, thread);
        let line = share.line;
        let input = select(starts.y, starts.x, mode == INVERT);
        var sum = Real();
        if mode == GATHER_COLUMN {
            let to_pattern = (line.w & ~NEGATIVE) - line.x;
            for (var address = line.x + share.lane; address < line.y; address += share.lanes) {
                sum = multiply_add(from_stored(factor[address]), vectors[input + pattern[address + to_pattern]], sum);
            }
        } else {
            for (var next = line.x + share.lane; next < line.y; next += share.lanes) {
                let run = list[next];
                for (var k = 0u; k < run.z; k++) {
                    sum = multiply_add(from_stored(factor[run.x + k * run.y]), vectors[input + run.w + k], sum);
                }
            }
        }
        sum = sum_lanes(batch, thread, sum);
        if share.leads {
            if mode != INVERT {
                let before = vectors[select(starts.y, starts.x, mode == GATHER_ROW) + line.z];
                sum = add(shifted(before, select(1.0, -1.0, line.w >= NEGATIVE)), -sum);
            }
            vectors[select(starts.x, starts.y, mode == INVERT) + line.z] = sum;
        }
        storageBarrier();
        workgroupBarrier();
    }
}
