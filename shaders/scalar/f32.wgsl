// `Real` as single precision. Every scalar prelude defines these same names.

alias Real = f32;

// A few rounding errors of a number near one.
const NOISE = 1e-7;
// Whether the host unrolls the loops that are marked so.
const UNROLLS = true;

fn real(a: f32) -> Real { return a; }
fn rounded(a: Real) -> f32 { return a; }
fn is_less(a: Real, b: Real) -> bool { return a < b; }
fn add(a: Real, b: Real) -> Real { return a + b; }
fn multiply(a: Real, b: Real) -> Real { return a * b; }
fn multiply_add(a: Real, b: Real, c: Real) -> Real { return a * b + c; }
fn divide(a: Real, b: Real) -> Real { return a / b; }
fn inverse_root(a: Real) -> Real { return 1.0 / sqrt(a); }
// The same, for a number well within the range of f32.
fn pivot_root(a: Real) -> Real { return inverse_root(a); }
// `power` is zero or ± a power of two, so the product is exact.
fn shifted(a: Real, power: f32) -> Real { return a * power; }
