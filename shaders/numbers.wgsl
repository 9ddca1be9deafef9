// Operations that every arithmetic gets from those of its prelude.

fn subtract(a: Real, b: Real) -> Real { return add(a, -b); }
fn square(a: Real) -> Real { return multiply(a, a); }
fn magnitude(a: Real) -> Real { return shifted(a, select(1.0, -1.0, rounded(a) < 0.0)); }

fn larger(a: Real, b: Real) -> Real {
    if is_less(a, b) { return b; }
    return a;
}

// 2 to the power `exponent`, or zero below the range of f32.
fn power_of_two(exponent: i32) -> f32 { return bitcast<f32>(u32(clamp(exponent + 127, 0, 254)) << 23u); }

// The two factors of a term in an inner product.
struct Term {
    entry: Real,
    operand: Real,
}

fn add_term(term: Term, sum: Real) -> Real { return multiply_add(term.entry, term.operand, sum); }
