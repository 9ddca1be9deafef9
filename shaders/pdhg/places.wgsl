// Declarations that PDHG's kernels share. `src/pdhg/backend/line.rs` explains the names.
//
// Each vector has the columns' places and then the rows'. Record 2 is (the number of all places, that of the columns').

@group(0) @binding(4) var<storage, read_write> clock: Clock;

// Record 2, which each kernel loads once.
var<private> sizes: vec4<u32>;

fn at(vector: u32, place: u32) -> u32 { return vector * sizes.x + place; }

fn clamped(value: Real, lower: Real, upper: Real) -> Real {
    if is_less(value, lower) { return lower; }
    if is_less(upper, value) { return upper; }
    return value;
}
