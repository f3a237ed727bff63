use assize::prelude::*;

trait Tenanted {}

#[derive(Subject)]
#[subject(is(Tenanted))]
struct Page<T>(T);

fn main() {}
