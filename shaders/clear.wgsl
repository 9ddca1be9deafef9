// Sets words to zero. A task is a range of them.

@group(0) @binding(1) var<storage, read_write> words: array<u32>;

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let task = take_task(group);
    for (var word = task.x + thread; word < task.y; word += GROUP_SIZE) { words[word] = 0u; }
}
