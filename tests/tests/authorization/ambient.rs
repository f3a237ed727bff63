use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use assize::prelude::*;
use assize_tests::{Post, post_by};
use tokio::sync::Barrier;

use crate::app::user;

#[is_granted("EDIT", subject = post)]
async fn edit(post: &Post) -> Result<(), AccessDenied> {
    Ok(())
}

fn current_name() -> Option<String> {
    Some(Security::current()?.token().any_user()?.identifier())
}

async fn interleave() {
    let turns = Arc::new(Barrier::new(2));
    let tasks = [("author", "reader"), ("reader", "author")].map(|(name, other)| {
        let turns = Arc::clone(&turns);
        tokio::spawn(user(name).scope(async move {
            for _ in 0..100 {
                turns.wait().await;
                assert_eq!(current_name().unwrap(), name);
                assert!(edit(&post_by(name)).await.is_ok());
                assert!(edit(&post_by(other)).await.is_err());
            }
        }))
    });
    for task in tasks {
        task.await.unwrap();
    }
    assert_eq!(current_name(), None);
}

#[tokio::test]
async fn interleaved_tasks_on_one_thread_never_see_each_others_user() {
    interleave().await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn interleaved_tasks_on_two_threads_never_see_each_others_user() {
    interleave().await;
}

#[tokio::test]
async fn a_spawned_task_does_not_inherit_the_scope() {
    let inherited = user("author")
        .scope(async { tokio::spawn(async { current_name() }).await.unwrap() })
        .await;
    assert_eq!(inherited, None);
}

#[test]
fn scopes_nest_and_unwind() {
    user("outer").sync_scope(|| {
        assert_eq!(user("inner").sync_scope(current_name).unwrap(), "inner");
        assert!(
            catch_unwind(AssertUnwindSafe(
                || user("inner").sync_scope(|| panic!("on purpose"))
            ))
            .is_err()
        );
        assert_eq!(current_name().unwrap(), "outer");
    });
}

#[test]
fn a_cancelled_future_is_dropped_in_its_own_scope() {
    struct Witness<'a>(&'a mut Option<String>);

    impl Drop for Witness<'_> {
        fn drop(&mut self) {
            *self.0 = current_name();
        }
    }

    let mut seen = None;
    let witness = Witness(&mut seen);
    let future = user("owner").scope(async move { drop(witness) });
    user("canceller").sync_scope(|| drop(future));
    assert_eq!(seen.unwrap(), "owner");
}
