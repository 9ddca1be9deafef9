// Follows a chain of links, to measure the time of a dependent load. A task is the number of links.
// Word 0 holds the place reached, so that each dispatch goes on over words that it has not yet cached.

@group(0) @binding(1) var<storage, read_write> links: array<u32>;

@compute @workgroup_size(1)
fn main(@builtin(workgroup_id) group: vec3<u32>) {
    var place = links[0];
    for (var left = take_task(group).x; left > 0u; left--) { place = links[place]; }
    links[0] = place;
}
