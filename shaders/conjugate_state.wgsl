// The state of one run of conjugate gradients, and the places of its vectors. Records 1 to 4 of the work list hold the
// places. A *line* is a column or a node: the columns come first, and node p is line `columns` + p.

@group(0) @binding(1) var<storage, read_write> state: State;
@group(0) @binding(2) var<storage, read_write> vectors: array<Real>;

fn places() -> Places {
    let a = list[1];
    let b = list[2];
    let c = list[3];
    let d = list[4];
    return Places(a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w, c.x, c.y, c.z, c.w, d.x, d.y, d.z, d.w);
}
