//! Polls the items of a list in their turns.

use std::future::poll_fn;
use std::ops::ControlFlow;
use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};

use super::Loads;
use super::turns::Turn;

#[derive(Default)]
struct Woken {
    items: Vec<usize>,
    list: Option<Waker>,
}

fn lock(woken: &Mutex<Woken>) -> MutexGuard<'_, Woken> {
    woken.lock().unwrap_or_else(PoisonError::into_inner)
}

struct ItemWaker {
    item: AtomicUsize,
    woken: Arc<Mutex<Woken>>,
}

impl ItemWaker {
    fn new(woken: &Arc<Mutex<Woken>>) -> (Arc<Self>, Waker) {
        let own = Arc::new(Self {
            item: 0.into(),
            woken: Arc::clone(woken),
        });
        (Arc::clone(&own), own.into())
    }
}

impl Wake for ItemWaker {
    fn wake(self: Arc<Self>) {
        let mut woken = lock(&self.woken);
        woken.items.push(self.item.load(Relaxed));
        let list = woken.list.take();
        drop(woken);
        list.into_iter().for_each(Waker::wake);
    }
}

enum Progress<F: ?Sized> {
    Unstarted,
    Started(Pin<Box<F>>),
    Finished,
}

impl Loads {
    /// Runs `start(index)` for each item, and gives each output to `finish`, which may end the list.
    ///
    /// An item that gave up on a load, as at a timeout, may have done so only because it waited for
    /// the others. It is run again, and then does not step aside.
    pub(crate) async fn run_list<F: Future + ?Sized, E>(
        &self,
        items: usize,
        start: impl Fn(usize) -> Option<Pin<Box<F>>>,
        mut finish: impl FnMut(usize, F::Output) -> ControlFlow<E>,
    ) -> ControlFlow<E> {
        self.turns(|turns| *turns = super::turns::Turns::of_list(items));
        let mut progress = Vec::from_iter((0..items).map(|_| Progress::Unstarted));
        let woken = Arc::default();
        let (mut own, mut waker) = ItemWaker::new(&woken);
        poll_fn(|task| {
            let mut news = std::mem::replace(
                &mut *lock(&woken),
                Woken {
                    items: Vec::new(),
                    list: Some(task.waker().clone()),
                },
            )
            .items;
            news.sort_unstable();
            news.dedup();
            self.turns(|turns| turns.woken.extend(news));
            let mut turn = self.turns(|turns| turns.next(&waker));
            while let Turn::Of(index) = turn {
                let Some(progress) = progress.get_mut(index) else {
                    break;
                };
                if let Progress::Unstarted = progress {
                    *progress = start(index).map_or(Progress::Finished, Progress::Started);
                }
                let Progress::Started(future) = progress else {
                    turn = self.turns(|turns| turns.next(&waker));
                    continue;
                };
                own.item.store(index, Relaxed);
                let poll = future.as_mut().poll(&mut Context::from_waker(&waker));
                if poll.is_ready() {
                    *progress = Progress::Finished;
                }
                // A waker that nobody has kept serves the next item too.
                if Arc::strong_count(&own) > 2 {
                    (own, waker) = ItemWaker::new(&woken);
                }
                let must_repeat;
                (must_repeat, turn) =
                    self.turns(|turns| (turns.end_turn(poll.is_ready()), turns.next(&waker)));
                match poll {
                    _ if must_repeat => *progress = Progress::Unstarted,
                    Poll::Ready(output) => {
                        if let stop @ ControlFlow::Break(_) = finish(index, output) {
                            return Poll::Ready(stop);
                        }
                    }
                    Poll::Pending => {}
                }
            }
            match turn {
                Turn::Wait => Poll::Pending,
                Turn::Of(_) | Turn::End => Poll::Ready(ControlFlow::Continue(())),
            }
        })
        .await
    }
}
