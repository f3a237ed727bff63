//! Hands a voter's methods to the dispatch table, each compiled for its own types.

use std::any::Any;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::Voter;
use crate::BoxError;
use crate::authorization::engine::Findings;
use crate::authorization::engine::{
    AsyncMethod, BoxFuture, Method, Question, Reply, SyncMethod, Vetoes,
};
use crate::authorization::rule::EverySubject;
use crate::authorization::{Context, Vote};

/// What a method is called with.
#[derive(Clone, Copy, Debug)]
pub struct Arguments<'a> {
    pub(super) attribute: &'a str,
    pub(super) subject: &'a dyn Any,
    pub(super) cx: &'a Context<'a>,
}

/// The subject of a voter with `subject = Type`.
#[inline(always)]
pub fn as_value<S: Any>(arguments: Arguments<'_>) -> Option<&S> {
    arguments.subject.downcast_ref()
}

/// The subject of a voter with `subject = dyn Trait`.
pub fn as_trait<T: ?Sized + 'static>(arguments: Arguments<'_>) -> Option<&T> {
    arguments
        .cx
        .question
        .security
        .frozen()
        .traits
        .cast(arguments.subject)
}

/// A method's result. `M` and `P` are inferred from the method, which the macro cannot see.
#[derive(Debug)]
pub struct Called<'a, M: Mode, P>(pub(super) M::Output<'a>, pub(super) PhantomData<P>);

/// What the builder must know of a method's parameters.
pub trait ParameterKind: 'static {
    const HAS_STR_BUT_NO_SUBJECT: bool;
}

#[derive(Debug)]
pub enum StrButNoSubject<const IS_SO: bool> {}

impl<const IS_SO: bool> ParameterKind for StrButNoSubject<IS_SO> {
    const HAS_STR_BUT_NO_SUBJECT: bool = IS_SO;
}

/// A closure that calls one method of `V`.
pub trait Caller<V, M: Mode>: Copy + Send + Sync + 'static {
    fn call<'a>(&self, voter: &'a V, arguments: Arguments<'a>) -> M::Output<'a>;
}

impl<V, M: Mode, P, F> Caller<V, M> for F
where
    F: for<'a> Fn(&'a V, Arguments<'a>) -> Called<'a, M, P> + Copy + Send + Sync + 'static,
{
    #[inline(always)]
    fn call<'a>(&self, voter: &'a V, arguments: Arguments<'a>) -> M::Output<'a> {
        self(voter, arguments).0
    }
}

/// Whether a method is a `fn` or an `async fn`.
pub trait Mode: Sized + 'static {
    const IS_ASYNC: bool;

    type Output<'a>;

    fn ready<'a>(reply: Reply) -> Self::Output<'a>;

    fn without_waiting(output: Self::Output<'_>) -> Reply;

    fn bind<V: Voter>(binder: &mut Binder<'_, V>, caller: impl Caller<V, Self>);
}

#[derive(Debug)]
pub enum Plain {}

#[derive(Debug)]
pub enum Awaited {}

impl Mode for Plain {
    const IS_ASYNC: bool = false;

    type Output<'a> = Reply;

    #[inline(always)]
    fn ready<'a>(reply: Reply) -> Self::Output<'a> {
        reply
    }

    fn without_waiting(reply: Reply) -> Reply {
        reply
    }

    #[inline]
    fn bind<V: Voter>(binder: &mut Binder<'_, V>, caller: impl Caller<V, Self>) {
        let voter = Arc::clone(binder.voter);
        keep(
            binder.methods,
            Method::Sync(Box::new(Bound {
                voter,
                caller,
                vetoes: None,
            })),
        );
    }
}

impl Mode for Awaited {
    const IS_ASYNC: bool = true;

    type Output<'a> = BoxFuture<'a, Reply>;

    fn ready<'a>(reply: Reply) -> Self::Output<'a> {
        Box::pin(std::future::ready(reply))
    }

    fn without_waiting(_: Self::Output<'_>) -> Reply {
        Reply::Error("`Voter::vote` cannot wait for an async method".into())
    }

    #[inline]
    fn bind<V: Voter>(binder: &mut Binder<'_, V>, caller: impl Caller<V, Self>) {
        let voter = Arc::clone(binder.voter);
        keep(
            binder.methods,
            Method::Async(Arc::new(Bound {
                voter,
                caller,
                vetoes: None,
            })),
        );
    }
}

/// Compiled once, and not for every method of every voter.
#[inline(never)]
fn keep(methods: &mut Vec<Method>, method: Method) {
    methods.push(method);
}

#[inline(always)]
pub(super) fn with_arguments(
    question: &Question<'_>,
    subject: &dyn Any,
    call: impl FnOnce(Arguments<'_>) -> Reply,
) -> Reply {
    // With a destructor, it would cost even the methods that never touch their context.
    let mut findings = ManuallyDrop::new(Findings::default());
    let cx = Context::new(question, &findings);
    let reply = call(Arguments {
        attribute: question.attribute,
        subject,
        cx: &cx,
    });
    findings.apply_to(reply)
}

struct Bound<V, C> {
    voter: Arc<V>,
    caller: C,
    /// Asked from here, so that each check still calls its own method, which the processor predicts.
    vetoes: Option<Box<Vetoes>>,
}

impl<V: Voter, C: Caller<V, Plain>> SyncMethod for Bound<V, C> {
    fn ask(&self, question: &Question<'_>, subject: &dyn Any) -> Reply {
        if let Some(objection) = self
            .vetoes
            .as_ref()
            .and_then(|vetoes| vetoes.objection(question, subject))
        {
            return objection;
        }
        with_arguments(
            question,
            subject,
            #[inline(always)]
            |arguments| self.caller.call(&self.voter, arguments),
        )
    }

    #[cold]
    fn after(&self, vetoes: Option<Box<Vetoes>>) -> Box<dyn SyncMethod> {
        Box::new(Self {
            voter: Arc::clone(&self.voter),
            caller: self.caller,
            vetoes,
        })
    }
}

impl<V: Voter, C: Caller<V, Awaited>> AsyncMethod for Bound<V, C> {
    fn ask<'a>(
        &'a self,
        cx: &'a Context<'a>,
        subject: &'a (dyn Any + Send + Sync),
    ) -> BoxFuture<'a, Reply> {
        self.caller.call(
            &self.voter,
            Arguments {
                attribute: cx.question.attribute,
                subject,
                cx,
            },
        )
    }
}

/// Receives a voter's methods, in the order of its attributes.
#[doc(hidden)]
pub trait Methods<V> {
    fn add<M: Mode, P: ParameterKind, F>(&mut self, caller: F)
    where
        F: for<'a> Fn(&'a V, Arguments<'a>) -> Called<'a, M, P> + Copy + Send + Sync + 'static;

    /// Says that the methods may read the subject without asking for its type.
    fn note_written_by_hand(&mut self) {}
}

/// A hand-written voter has one method: `vote`.
pub(super) fn add_vote<V: Voter>(methods: &mut impl Methods<V>) {
    methods.note_written_by_hand();
    methods.add::<Plain, StrButNoSubject<false>, _>(
        |voter,
         Arguments {
             attribute,
             subject,
             cx,
         }| { Called(voter.vote(attribute, subject, cx).into(), PhantomData) },
    );
}

#[expect(missing_debug_implementations, reason = "not public API")]
pub struct Binder<'a, V> {
    pub(super) voter: &'a Arc<V>,
    pub(super) methods: &'a mut Vec<Method>,
    pub(super) is_generated: bool,
}

impl<V: Voter> Methods<V> for Binder<'_, V> {
    #[inline]
    fn add<M: Mode, P: ParameterKind, F>(&mut self, caller: F)
    where
        F: for<'a> Fn(&'a V, Arguments<'a>) -> Called<'a, M, P> + Copy + Send + Sync + 'static,
    {
        M::bind(self, caller);
    }

    fn note_written_by_hand(&mut self) {
        self.is_generated = false;
    }
}

/// Calls the method at one position.
struct Picker<'a, V> {
    voter: &'a V,
    arguments: Arguments<'a>,
    to_skip: usize,
    reply: Option<Reply>,
}

impl<V> Methods<V> for Picker<'_, V> {
    #[inline(always)]
    fn add<M: Mode, P: ParameterKind, F>(&mut self, caller: F)
    where
        F: for<'a> Fn(&'a V, Arguments<'a>) -> Called<'a, M, P> + Copy + Send + Sync + 'static,
    {
        if self.to_skip == 0 {
            // There was none before, which the compiler would not see soon enough.
            std::mem::forget(
                self.reply
                    .replace(M::without_waiting(caller(self.voter, self.arguments).0)),
            );
        }
        self.to_skip = self.to_skip.wrapping_sub(1);
    }
}

/// For a constant position, this compiles to a plain call of that method.
#[inline(always)]
pub(super) fn call_method<V: Voter>(voter: &V, position: usize, arguments: Arguments<'_>) -> Reply {
    let mut picker = Picker {
        voter,
        arguments,
        to_skip: position,
        reply: None,
    };
    V::__methods(&mut picker);
    picker.reply.unwrap_or_else(|| Reply::Abstain)
}

/// `Voter::vote` of a generated voter, for a voter that delegates to it.
pub fn vote_by_method<V: Voter>(
    voter: &V,
    attribute: &str,
    subject: &dyn Any,
    cx: &Context<'_>,
) -> Result<Vote, BoxError> {
    let (support, is_about_every_subject) = (voter.supports(), subject.is::<EverySubject>());
    let subject_type = match is_about_every_subject {
        true => cx.question.subject_type.id,
        false => subject.type_id(),
    };
    let Some(position) =
        support.method_for(attribute, subject_type, &cx.security().frozen().traits)
    else {
        return Ok(Vote::abstain());
    };
    if let Some(mistake) = &support.mistake {
        return Err(format!("voter {} {mistake}", voter.name()).into());
    }
    let reply = call_method(
        voter,
        position,
        Arguments {
            attribute,
            subject,
            cx,
        },
    );
    if is_about_every_subject && matches!(reply, Reply::NeedsSubject | Reply::Rule(_)) {
        cx.findings.note_need_of_subject();
    }
    let vote = reply.into_vote()??;
    Ok(if support.is_veto && vote.is_grant() {
        Vote::abstain()
    } else {
        vote
    })
}
