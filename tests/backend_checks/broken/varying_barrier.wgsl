// Broken on purpose: only some threads reach the barrier.

@compute @workgroup_size(64)
fn main(@builtin(local_invocation_index) thread: u32) {
    if thread < 32u { workgroupBarrier(); }
}
