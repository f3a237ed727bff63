//! The same checks in a program that links an ambient guard. There a voter may call such a guard,
//! so a check outside its own user's scope has to enter that scope.

use assize::prelude::*;
use decisions::ours::Ours;
use decisions::scaling::BanList;
use decisions::workload::{Action, CHECKS, Document, Workload};
use decisions::{by_hand, typed};
use harness::race;

macro_rules! guarded_functions {
    ($($attribute:literal: $name:ident;)*) => {$(
        #[is_granted($attribute, subject = document)]
        fn $name<const N: usize>(document: &Document<N>) -> Result<(), AccessDenied> {
            Ok(())
        }
    )*};
}

guarded_functions! { "VIEW": view; "EDIT": edit; "DELETE": delete; }

fn main() {
    let workload = Workload::generate();
    let ours = Ours::new(&workload, Authorizer::builder().without::<BanList>());
    let mut contenders = [
        by_hand::plain_match(&workload),
        ours.constant("a constant, outside any scope"),
        ours.literal("a string, outside any scope"),
        workload.contender("entering a scope, and an ambient guard", |check| {
            ours.users[check.user].sync_scope(|| {
                typed!(check, |document| match check.action {
                    Action::View => view(document).is_ok(),
                    Action::Edit => edit(document).is_ok(),
                    Action::Delete => delete(document).is_ok(),
                })
            })
        }),
    ];
    let times = race(&mut contenders);
    println!("| contender | ns a decision | times the `match` |\n| --- | --- | --- |");
    for (contender, time) in contenders.iter().zip(&times) {
        println!(
            "| {} | {:.1} | {:.1} |",
            contender.name,
            time / CHECKS as f64,
            time / times[0]
        );
    }
}
