// Multiplies each entry of a matrix by the scales of its line and of its index, which gives AD.
// A task is a range of entries. The argument says whether they go to `factor`, and not to `values`.
//
// A scale is a mantissa and a separate exponent, since it may lie far outside the range of f32; the product never does.

struct Scale {
    mantissa: Real,
    exponent: i32,
}

@group(0) @binding(1) var<storage, read> owners: array<u32>;
@group(0) @binding(2) var<storage, read> indices: array<u32>;
@group(0) @binding(3) var<storage, read> unscaled: array<Real>;
@group(0) @binding(4) var<storage, read> scales: array<Scale>;
@group(0) @binding(5) var<storage, read_write> values: array<Real>;
@group(0) @binding(6) var<storage, read_write> factor: array<Stored>;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    for (var entry = task.x + thread; entry < task.y; entry += GROUP_SIZE) {
        let line = scales[owners[entry]];
        let index = scales[indices[entry]];
        let exponent = line.exponent + index.exponent;
        let product = multiply(unscaled[entry], multiply(line.mantissa, index.mantissa));
        let value = shifted(product, power_of_two(exponent));
        if list[0].w != 0u { factor[entry] = to_stored(value); } else { values[entry] = value; }
    }
}
