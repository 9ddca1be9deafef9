// The factor is stored in single precision, and the kernel computes in a wider one.

alias Stored = f32;

fn to_stored(a: Real) -> Stored { return rounded(a); }
fn from_stored(a: Stored) -> Real { return real(a); }
