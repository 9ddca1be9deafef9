// Counts the passes that have run to their end, so that the host can tell when one was aborted.

@group(0) @binding(1) var<storage, read_write> count: u32;

@compute @workgroup_size(1)
fn main() { count += 1u; }
