// Every dispatch has a list of records, built once on the host. The first is (0, 0, 0, an argument). The list ends with
// one task for each workgroup, in reverse order, so that a shorter binding of the same list gives the later tasks.
//
// The list is not a uniform buffer, because Mesa compiles the values of uniform buffers into the shader.
//
// The constants and structures that a kernel shares with the host are in `src/backend/gpu/layouts.rs`.

@group(0) @binding(0) var<storage, read> list: array<vec4<u32>>;

// A zero that the compiler cannot know.
var<private> opaque_zero: u32;

// Returns the workgroup's task. Every kernel must call this before any arithmetic, since it sets `opaque_zero`.
fn take_task(group: vec3<u32>) -> vec4<u32> {
    opaque_zero = list[0].x;
    return list[arrayLength(&list) - 1u - group.x];
}
