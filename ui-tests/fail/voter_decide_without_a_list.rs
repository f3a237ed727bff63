use assize::prelude::*;

#[voter(prefix = "PLAN_", decide)]
struct PlanVoter;

fn main() {}
