//! Random voters, loaders, failures and lists, polled by hand so that a lost wake-up shows.

use std::collections::{HashMap, HashSet};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Poll, Wake, Waker};

use assize::prelude::*;
use assize::{BatchLoader, BoxError, Cause, Decision, async_trait};
use assize_tests::{STRATEGIES, login};
use fastrand::Rng;
use futures_util::future::{join, select};

const CASES: u64 = 3000;

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

/// `None` if the future is dropped after `polls` polls.
fn run<T>(polls: usize, future: impl Future<Output = T>) -> Option<T> {
    let (woken, mut future) = (Arc::new(Woken(true.into())), pin!(future));
    let waker = Waker::from(Arc::clone(&woken));
    (0..polls).find_map(|_| {
        assert!(
            woken.0.swap(false, SeqCst),
            "it waits, and nothing will wake it"
        );
        match future
            .as_mut()
            .poll(&mut std::task::Context::from_waker(&waker))
        {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    })
}

fn finish<T>(future: impl Future<Output = T>) -> T {
    run(1_000_000, future).expect("it never ends")
}

async fn pause(mut times: u8) {
    poll_fn(|task| {
        let Some(fewer) = times.checked_sub(1) else {
            return Poll::Ready(());
        };
        times = fewer;
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

struct Loader {
    seed: u64,
    delay: u8,
    is_down: bool,
}

#[async_trait]
impl BatchLoader for Loader {
    type Key = u64;
    type Value = u64;

    async fn load(&self, keys: &[u64]) -> Result<HashMap<u64, u64>, BoxError> {
        assert_eq!(HashSet::<&u64>::from_iter(keys).len(), keys.len());
        pause(self.delay).await;
        let value = |&key: &u64| {
            Some((key, Rng::with_seed(self.seed ^ key).u64(..))).filter(|(_, value)| value % 4 > 0)
        };
        if self.is_down {
            Err("down".into())
        } else {
            Ok(keys.iter().filter_map(value).collect())
        }
    }
}

#[derive(Subject, Clone, Copy, Debug, PartialEq)]
struct Item {
    id: u64,
    depth: u8,
}

struct Script(u64, Arc<[Loader]>);

impl Script {
    /// What it loads and how it votes follow from the item and from every answer so far.
    async fn vote(&self, item: Item, cx: &Context<'_>) -> Result<Vote, BoxError> {
        let mut random = Rng::with_seed(self.0 ^ item.id);
        for _ in 0..random.u8(..4) {
            let mut load = || cx.load(&self.1[random.usize(..self.1.len())], random.u64(..12));
            let (first, second) = (load(), load());
            let parent = Item {
                id: random.u64(..8),
                depth: item.depth + 1,
            };
            let learnt = match random.u8(..if item.depth < 2 { 8 } else { 5 }) {
                0 => first.await?,
                1 => first.await.unwrap_or(Some(1)),
                2 => {
                    let (first, second) = join(first, second).await;
                    first?.xor(second?)
                }
                3 => join(pause(random.u8(1..3)), first).await.1?,
                // Gives up on a load after starting it, as a timeout would. A failure would race.
                4 if self.1.iter().all(|loader| !loader.is_down) => {
                    drop(select(pin!(first), pin!(pause(random.u8(..3)))).await);
                    second.await?
                }
                4 => None,
                5 => Some(cx.is_granted_async("SHARED", &()).await.into()),
                6 => Some(
                    join(cx.is_granted_async("SEE", &parent), first)
                        .await
                        .0
                        .into(),
                ),
                _ => Some(
                    cx.vote_as_async(login("other", &[]), "SEE", &parent)
                        .await
                        .is_grant()
                        .into(),
                ),
            };
            random = Rng::with_seed(random.u64(..) ^ learnt.unwrap_or(7));
        }
        let is_other = cx.token().any_user().unwrap().identifier() == "other";
        match random.u16(..600) {
            0 => Err("the voter failed".into()),
            1..100 => Ok(Vote::abstain()),
            number => Ok(((number > 220) != is_other).into()),
        }
    }
}

#[voter(attrs = ["SEE"], subject = Item, manual)]
struct OnItems(Script);

impl OnItems {
    async fn can_see(&self, _: &dyn User, item: &Item, cx: &Context<'_>) -> Result<Vote, BoxError> {
        self.0.vote(*item, cx).await
    }
}

#[voter(attrs = ["SEE"], subject = Item, veto, manual)]
struct Veto(Arc<[Loader]>);

impl Veto {
    async fn can_see(&self, _: &dyn User, item: &Item, cx: &Context<'_>) -> Result<bool, BoxError> {
        Ok(cx.load(&self.0[0], item.id).await?.is_some())
    }
}

#[voter(attrs = ["SEE", "SHARED"], decide, manual)]
struct Blind(Script);

impl Blind {
    async fn decide(
        &self,
        _: &dyn User,
        attribute: &str,
        cx: &Context<'_>,
    ) -> Result<Vote, BoxError> {
        self.0
            .vote(
                Item {
                    id: attribute.len() as u64,
                    depth: 2,
                },
                cx,
            )
            .await
    }
}

fn case(random: &mut Rng) -> (Security, Vec<Item>) {
    let loaders: Arc<[Loader]> = (0..random.u8(1..4))
        .map(|_| Loader {
            seed: random.u64(..),
            delay: random.u8(..3),
            is_down: random.u8(..12) == 0,
        })
        .collect();
    let mut builder = Authorizer::manual().strategy(STRATEGIES[random.usize(..4)]);
    builder = builder.voter(Blind(Script(random.u64(..), Arc::clone(&loaders))));
    for _ in 0..random.u8(1..4) {
        builder = builder.voter(OnItems(Script(random.u64(..), Arc::clone(&loaders))));
    }
    if random.bool() {
        builder = builder.voter(Veto(loaders));
    }
    if random.u8(..4) == 0 {
        builder = builder.observer(|_: &Token, _: &Decision| {});
    }
    let items = (0..random.u8(..25))
        .map(|_| Item {
            id: random.u64(..40),
            depth: 0,
        })
        .collect();
    (builder.build().unwrap().security(login("user", &[])), items)
}

#[test]
fn a_list_gives_what_checking_each_item_alone_gives() {
    let (mut mixed, mut failed, mut dropped) = (0, 0, 0);
    for seed in 0..CASES {
        let mut random = Rng::with_seed(seed);
        let (plain, items) = case(&mut random);
        let alone = Vec::from_iter(
            items
                .iter()
                .map(|item| finish(plain.decide_async("SEE", item)).cause()),
        );
        let granted = Vec::from_iter(
            items
                .iter()
                .zip(&alone)
                .filter(|(_, cause)| cause.is_none())
                .map(|(item, _)| *item),
        );
        let has_failure = alone.contains(&Some(Cause::Failed));

        let security = if random.bool() { plain.cached() } else { plain };
        let list = || security.try_filter_async("SEE", items.clone());
        // One list is dropped half-way while another, which may share its answers, goes on.
        let abandoned = async { run(random.usize(1..6), list()).is_none() };
        let (lenient, was_dropped) =
            finish(join(security.filter_async("SEE", items.clone()), abandoned));
        assert_eq!(
            (&*lenient, lenient.error().is_some()),
            (&*granted, has_failure),
            "seed {seed}"
        );
        assert_eq!(
            finish(list()).ok().map(|list| list.into_vec()),
            (!has_failure).then(|| granted.clone()),
            "seed {seed}"
        );

        mixed += u64::from(!has_failure && (1..items.len()).contains(&granted.len()));
        failed += u64::from(has_failure);
        dropped += u64::from(was_dropped);
    }
    assert!(
        mixed > CASES / 3 && failed > CASES / 20 && dropped > CASES / 4,
        "{mixed} {failed} {dropped}"
    );
}
