// The factor is stored in the arithmetic of the kernel.

alias Stored = Real;

fn to_stored(a: Real) -> Stored { return a; }
fn from_stored(a: Stored) -> Real { return a; }
