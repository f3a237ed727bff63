//! A voter's method with its types erased.

use std::any::Any;
use std::pin::Pin;
use std::sync::Arc;

use super::{Context, Question, Reply};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

pub(crate) trait SyncMethod: Send + Sync {
    /// Makes its own [`Context`], so that a method which ignores it pays nothing for it.
    fn ask(&self, question: &Question<'_>, subject: &dyn Any) -> Reply;

    /// A copy that asks these first. It is a `Box`, because finding the value in an `Arc<dyn _>`
    /// would cost each check five instructions.
    fn after(&self, vetoes: Option<Box<super::Vetoes>>) -> Box<dyn SyncMethod>;
}

/// For the methods of a binding, which have no vetoes.
impl Clone for Box<dyn SyncMethod> {
    fn clone(&self) -> Self {
        self.after(None)
    }
}

pub(crate) trait AsyncMethod: Send + Sync {
    fn ask<'a>(
        &'a self,
        cx: &'a Context<'a>,
        subject: &'a (dyn Any + Send + Sync),
    ) -> BoxFuture<'a, Reply>;
}

#[derive(Clone)]
pub(crate) enum Method {
    Sync(Box<dyn SyncMethod>),
    Async(Arc<dyn AsyncMethod>),
}
