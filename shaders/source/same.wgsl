// An update reads the buffer that it writes.

fn source(address: u32) -> Real { return factor[address]; }
