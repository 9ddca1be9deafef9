// Declarations that PDHG's kernels share. Lines number the columns and then the rows, and each vector has an entry for
// every line. Record 1 starts with the number of lines.

@group(0) @binding(1) var<storage, read_write> clock: Clock;
@group(0) @binding(2) var<storage, read> data: array<Real>;
@group(0) @binding(3) var<storage, read_write> vectors: array<Real>;

fn place(vector: u32, line: u32) -> u32 { return vector * list[1].x + line; }

// A bound that does not exist is stored as ±3e38, since compilers assume that no number is infinite.
fn exists(bound: Real) -> bool { return abs(rounded(bound)) < 1e38; }

fn clamped(value: Real, lower: Real, upper: Real) -> Real {
    if is_less(value, lower) { return lower; }
    if is_less(upper, value) { return upper; }
    return value;
}
