// `Real` as the unevaluated sum of two f32, good for about 46 bits (Dekker, 1971).
//
// The low part is the rounding error of the high part, which a compiler that reassociates takes for zero. So each
// step that must round goes through `pinned`, which no compiler can see through. `unnormalized_product` comes from
// `fused_product.wgsl` or `split_product.wgsl`.

alias Real = vec2<f32>;

// A few rounding errors of a number near one.
const NOISE = 1e-14;
// A multiply-add is some 40 instructions, and FXC would take minutes over hundreds of them.
const UNROLLS = false;

fn pinned(a: f32) -> f32 { return bitcast<f32>(bitcast<u32>(a) ^ opaque_zero); }

fn exact_sum(a: f32, b: f32) -> Real {
    let sum = pinned(a + b);
    let from_b = pinned(sum - a);
    return Real(sum, pinned(a - pinned(sum - from_b)) + pinned(b - from_b));
}

// Fast two-sum. The result is exact if |high| ≥ |low|.
fn normalized(high: f32, low: f32) -> Real {
    let small = pinned(low);
    let sum = pinned(high + small);
    return Real(sum, pinned(small - pinned(sum - high)));
}

fn real(a: f32) -> Real { return Real(a, 0.0); }
fn rounded(a: Real) -> f32 { return a.x; }
fn is_less(a: Real, b: Real) -> bool { return a.x < b.x || (a.x == b.x && a.y < b.y); }

// The error is small relative to the operands, not to the sum. That suffices for elimination and inner products.
fn add(a: Real, b: Real) -> Real {
    let sum = exact_sum(a.x, b.x);
    return normalized(sum.x, sum.y + (a.y + b.y));
}

fn multiply(a: Real, b: Real) -> Real {
    let product = unnormalized_product(a, b);
    return normalized(product.x, product.y);
}

fn multiply_add(a: Real, b: Real, c: Real) -> Real { return add(unnormalized_product(a, b), c); }

fn divide(a: Real, b: Real) -> Real {
    let guess = pinned(a.x / b.x);
    return normalized(guess, multiply_add(b, real(-guess), a).x / b.x);
}

fn inverse_root(a: Real) -> Real {
    let guess = pinned(inverseSqrt(a.x));
    let miss = multiply_add(multiply(a, real(guess)), real(-guess), real(1.0)).x;
    return normalized(guess, guess * miss * (0.5 + 0.375 * miss));
}

fn pivot_root(a: Real) -> Real { return inverse_root(a); }
fn shifted(a: Real, power: f32) -> Real { return a * power; }
