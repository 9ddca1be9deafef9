// Every dispatch has a list of records, built once on the host. The first is (0, 0, 0, an argument). The list ends with
// one task for each workgroup, the first one last, so a shorter binding of the same list gives the tasks that follow.
//
// It is not a uniform buffer because Mesa compiles the values of those into the shader.

@group(0) @binding(0) var<storage, read> list: array<vec4<u32>>;

const GROUP_SIZE = 64u;

// A zero that the compiler cannot know.
var<private> opaque_zero: u32;

// Every kernel calls this before any arithmetic.
fn take_task(group: vec3<u32>) -> vec4<u32> {
    opaque_zero = list[0].x;
    return list[arrayLength(&list) - 1u - group.x];
}
