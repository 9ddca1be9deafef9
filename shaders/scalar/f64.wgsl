// `Real` as native double precision.

enable wgpu_f64;

alias Real = f64;

// A few rounding errors of a number near one.
const NOISE = 1e-15;
const UNROLLS = true;

fn real(a: f32) -> Real { return f64(a); }
fn rounded(a: Real) -> f32 { return f32(a); }
fn is_less(a: Real, b: Real) -> bool { return a < b; }
fn add(a: Real, b: Real) -> Real { return a + b; }
fn multiply(a: Real, b: Real) -> Real { return a * b; }
fn multiply_add(a: Real, b: Real, c: Real) -> Real { return a * b + c; }
fn divide(a: Real, b: Real) -> Real { return a / b; }
fn inverse_root(a: Real) -> Real { return 1.0lf / sqrt(a); }
fn shifted(a: Real, power: f32) -> Real { return a * f64(power); }

// Two Newton steps from f32 have a shorter chain than a root and a division.
fn pivot_root(a: Real) -> Real {
    let guess = f64(inverseSqrt(f32(a)));
    let better = guess * (1.5 - 0.5 * a * guess * guess);
    return better * (1.5 - 0.5 * a * better * better);
}
