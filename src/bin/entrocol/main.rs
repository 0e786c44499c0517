//! The `entrocol` command.

fn main() {}
