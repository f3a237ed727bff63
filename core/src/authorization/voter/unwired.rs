//! The methods of a voter without an instance. They tell the audit which ones are async.

use std::any::Any;
use std::sync::Arc;

use super::Voter;
use super::methods::{Arguments, Awaited, Called, Methods, Mode, ParameterKind};
use crate::authorization::Context;
use crate::authorization::engine::{
    AsyncMethod, BoxFuture, Method, Question, Reply, SyncMethod, Vetoes,
};

pub(crate) struct Unwired(pub(super) Vec<Method>);

impl Unwired {
    pub(crate) fn of<V: Voter>() -> Self {
        let mut methods = Self(Vec::new());
        V::__methods(&mut methods);
        methods
    }

    fn push(&mut self, is_async: bool) {
        self.0.push(if is_async {
            Method::Async(Arc::new(Refusing))
        } else {
            Method::Sync(Box::new(Refusing))
        });
    }
}

impl<V> Methods<V> for Unwired {
    #[inline(always)]
    fn add<M: Mode, P: ParameterKind, F>(&mut self, _: F)
    where
        F: for<'a> Fn(&'a V, Arguments<'a>) -> Called<'a, M, P> + Copy + Send + Sync + 'static,
    {
        self.push(M::IS_ASYNC);
    }
}

struct Refusing;

impl SyncMethod for Refusing {
    fn ask(&self, _: &Question<'_>, _: &dyn Any) -> Reply {
        Reply::Deny
    }

    fn after(&self, _: Option<Box<Vetoes>>) -> Box<dyn SyncMethod> {
        Box::new(Self)
    }
}

impl AsyncMethod for Refusing {
    fn ask<'a>(
        &'a self,
        _: &'a Context<'a>,
        _: &'a (dyn Any + Send + Sync),
    ) -> BoxFuture<'a, Reply> {
        Awaited::ready(Reply::Deny)
    }
}
