//! A voter's method with its types erased.
//!
//! A program compiles generic code again for each method, so little here is generic. To keep debug
//! builds small too, `inline(always)` applies only without debug assertions.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::pin::Pin;
use std::sync::Arc;

use super::{Context, Findings, Question, Reply, Vetoes};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

pub(crate) type Instance = Arc<dyn Any + Send + Sync>;

/// What a method is called with.
#[derive(Clone, Copy, Debug)]
pub struct Arguments<'a> {
    pub(crate) voter: &'a dyn Any,
    pub(crate) attribute: &'a str,
    pub(crate) subject: &'a dyn Any,
    /// The same subject, in a check that can wait.
    pub(crate) shared_subject: Option<&'a (dyn Any + Send + Sync)>,
    pub(crate) cx: &'a Context<'a>,
}

#[expect(missing_debug_implementations, reason = "not public API")]
pub enum Outcome<'a> {
    Ready(Reply),
    Pending(BoxFuture<'a, Reply>),
}

impl Outcome<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn without_waiting(self) -> Reply {
        match self {
            Self::Ready(reply) => reply,
            Self::Pending(_) => Reply::Error("a synchronous check cannot wait for it".into()),
        }
    }
}

/// The part of a method that is compiled for its own types.
pub(crate) trait Code: Sync {
    fn call<'a>(&self, arguments: Arguments<'a>) -> Outcome<'a>;

    /// Calls [`Method::ask_through`]. Each method gets its own copy, so one that ignores its
    /// [`Context`] pays nothing for it.
    fn ask(&self, method: &Method, question: &Question<'_>, subject: &dyn Any) -> Reply;
}

/// What a method's parameters and return type say about it.
#[derive(Clone, Copy)]
pub(crate) struct Signature {
    /// Whether the method needs an async check: it is an `async fn`, or returns a relation.
    pub(crate) is_async: bool,
    pub(crate) returns_a_relation: bool,
    pub(crate) takes_the_subject: bool,
    #[cfg_attr(
        not(feature = "sql"),
        expect(dead_code, reason = "only relations need it")
    )]
    pub(crate) takes_the_user_or_cx: bool,
}

#[derive(Clone)]
pub(crate) struct Method {
    code: &'static dyn Code,
    pub(crate) voter: Instance,
    pub(crate) signature: Signature,
    /// The vetoes to ask first. Set only on a group's `sole` method.
    pub(super) vetoes: Option<Arc<Vetoes>>,
}

impl Method {
    pub(crate) fn new(code: &'static dyn Code, voter: Instance, signature: Signature) -> Self {
        Self {
            code,
            voter,
            signature,
            vetoes: None,
        }
    }

    #[inline(always)]
    pub(super) fn ask(&self, question: &Question<'_>, subject: &dyn Any) -> Reply {
        self.code.ask(self, question, subject)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn ask_through(
        &self,
        code: &dyn Code,
        question: &Question<'_>,
        subject: &dyn Any,
    ) -> Reply {
        if let Some(vetoes) = &self.vetoes
            && let Some(objection) = vetoes.objection(question, subject)
        {
            return objection;
        }
        self.ask_without_vetoes(code, question, subject)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn ask_without_vetoes(
        &self,
        code: &dyn Code,
        question: &Question<'_>,
        subject: &dyn Any,
    ) -> Reply {
        // Dropping `Findings` would cost time even in methods that never use their context.
        let mut findings = ManuallyDrop::new(Findings::default());
        let outcome = code
            .call(Arguments {
                voter: &*self.voter,
                attribute: question.attribute,
                subject,
                shared_subject: None,
                cx: &Context::new(question, &findings),
            })
            .without_waiting();
        findings.apply_to(outcome)
    }

    /// Calls the method on its own voter, in place of the one in `arguments`.
    pub(crate) fn call<'a>(&'a self, arguments: Arguments<'a>) -> Outcome<'a> {
        self.code.call(Arguments {
            voter: &*self.voter,
            ..arguments
        })
    }

    pub(super) fn start<'a>(
        &'a self,
        cx: &'a Context<'a>,
        subject: &'a (dyn Any + Send + Sync),
    ) -> Outcome<'a> {
        self.code.call(Arguments {
            voter: &*self.voter,
            attribute: cx.question.attribute,
            subject,
            shared_subject: Some(subject),
            cx,
        })
    }
}
