// An update reads an earlier buffer of the factor. WebGPU forbids binding one buffer twice, hence the two variants.

@group(0) @binding(3) var<storage, read> earlier: array<Real>;

fn source(address: u32) -> Real { return earlier[address]; }
