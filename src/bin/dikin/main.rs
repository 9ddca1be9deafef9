//! The `dikin` command.

fn main() {}
