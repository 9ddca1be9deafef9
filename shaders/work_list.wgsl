// Every launch has a list of records, built once on the host, with one task for each workgroup.
// The first record is (0, the number of tasks, where the tasks start, an argument).
//
// It is not a uniform buffer because Mesa compiles the values of those into the shader.

@group(0) @binding(0) var<storage, read> list: array<vec4<u32>>;

const GROUP_SIZE = 64u;
const GROUPS_IN_A_ROW = 65535u;

// A zero that the compiler cannot know.
var<private> opaque_zero: u32;

fn task_number(group: vec3<u32>) -> u32 { return group.y * GROUPS_IN_A_ROW + group.x; }

// The last row of a large grid has spare workgroups.
fn is_spare(group: vec3<u32>) -> bool { return task_number(group) >= list[0].y; }

// Every kernel calls this before any arithmetic.
fn take_task(group: vec3<u32>) -> vec4<u32> {
    let header = list[0];
    opaque_zero = header.x;
    return list[header.z + task_number(group)];
}
