// The places of a KKT solve's operands on the device, unscaled. Record 1 starts with the numbers of columns and nodes.

fn of_line(vector: u32, line: u32) -> u32 { return vector * (list[1].x + list[1].y) + line; }
fn of_node(vector: u32, node: u32) -> u32 { return of_line(LINE_VECTORS, vector * list[1].y + node); }
