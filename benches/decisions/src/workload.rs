//! 40 subject types, 8 users and 500 checks in a fixed pseudo-random order.

use std::hint::black_box;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use assize::{Subject, User};
use harness::Contender;
use seq_macro::seq;

pub const TYPES: usize = 40;
pub const CHECKS: usize = 500;
pub const USERS: usize = 8;

#[derive(Clone, User)]
pub struct Account {
    #[user(identifier)]
    pub id: usize,
    #[user(roles)]
    pub roles: Vec<String>,
    pub is_banned: bool,
}

impl Account {
    #[inline]
    pub fn is_admin(&self) -> bool {
        self.roles.iter().any(|role| role == "ROLE_ADMIN")
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    View,
    Edit,
    Delete,
}

impl Action {
    pub const ALL: [Self; 3] = [Self::View, Self::Edit, Self::Delete];

    pub fn name(self) -> &'static str {
        ["VIEW", "EDIT", "DELETE"][self as usize]
    }
}

#[derive(Clone, Copy)]
pub struct Facts {
    pub owner: usize,
    pub private: bool,
}

impl Facts {
    /// The three rules, as a programmer would write them without a library.
    #[inline(always)]
    pub fn allow(&self, user: &Account, action: Action) -> bool {
        match action {
            Action::View => !self.private || self.owner == user.id,
            Action::Edit => self.owner == user.id,
            Action::Delete => (self.owner == user.id && !self.private) || user.is_admin(),
        }
    }
}

/// Forty distinct types. They differ in layout too, as an application's do.
#[derive(Subject)]
#[repr(C)]
pub struct Document<const N: usize> {
    pub other_fields: [u64; N],
    pub facts: Facts,
}

seq!(N in 0..40 {
    pub enum AnyDocument {
        #(Type~N(Box<Document<N>>),)*
    }

    fn document(kind: usize, facts: Facts) -> AnyDocument {
        match kind {
            #(N => AnyDocument::Type~N(Box::new(Document { other_fields: [0; N], facts })),)*
            _ => unreachable!(),
        }
    }
});

/// Runs `$body` with `$document` bound to the concrete type, as code at 40 call sites would.
#[macro_export]
macro_rules! typed {
    ($check:expr, |$document:ident| $body:expr) => {
        seq_macro::seq!(N in 0..40 {
            match &$check.document {
                #($crate::workload::AnyDocument::Type~N($document) => $body,)*
            }
        })
    };
}

pub struct Check {
    pub index: usize,
    pub user: usize,
    pub action: Action,
    /// The action's name, as if it had come with a request.
    pub attribute: String,
    pub document: AnyDocument,
    /// The document's type and content again, for contenders that have their own model of it.
    pub kind: usize,
    pub facts: Facts,
}

pub struct Workload {
    pub users: [Account; USERS],
    pub checks: Vec<Check>,
}

impl Workload {
    pub fn generate() -> Self {
        let users = std::array::from_fn(|id| Account {
            id,
            roles: vec![if id < 2 { "ROLE_ADMIN" } else { "ROLE_USER" }.to_owned()],
            is_banned: false,
        });
        let mut random = fastrand::Rng::with_seed(1);
        let checks = (0..CHECKS).map(|index| {
            let (user, kind) = (random.usize(..USERS), random.usize(..TYPES));
            let action = Action::ALL[random.usize(..3)];
            let owner = if random.bool() {
                user
            } else {
                random.usize(..USERS)
            };
            let facts = Facts {
                owner,
                private: random.bool(),
            };
            Check {
                index,
                user,
                action,
                attribute: action.name().to_owned(),
                document: document(kind, facts),
                kind,
                facts,
            }
        });
        Self {
            users,
            checks: checks.collect(),
        }
    }

    pub fn expected(&self, check: &Check) -> bool {
        check.facts.allow(&self.users[check.user], check.action)
    }

    /// One run makes all the checks. Panics unless `decide` gives the right answer to each.
    pub fn contender<'a>(
        &'a self,
        name: &'static str,
        decide: impl Fn(&Check) -> bool + 'a,
    ) -> Contender<'a> {
        self.contender_like(name, |check| self.expected(check), decide)
    }

    /// The same for other rules than [`Facts::allow`].
    pub fn contender_like<'a>(
        &'a self,
        name: &'static str,
        expected: impl Fn(&Check) -> bool,
        decide: impl Fn(&Check) -> bool + 'a,
    ) -> Contender<'a> {
        // The only caller of `decide`, so that the compiler puts it inside the loop.
        #[inline(never)]
        fn answer_all(
            checks: &[Check],
            answers: &mut [bool; CHECKS],
            decide: &impl Fn(&Check) -> bool,
        ) {
            for (check, answer) in checks.iter().zip(answers) {
                *answer = decide(check);
            }
        }

        let mut answers = [false; CHECKS];
        answer_all(&self.checks, &mut answers, &decide);
        for (check, answer) in self.checks.iter().zip(answers) {
            assert_eq!(
                answer,
                expected(check),
                "{name} is wrong on check {}",
                check.index
            );
        }
        Contender::new(name, move || {
            answer_all(black_box(&self.checks), black_box(&mut answers), &decide)
        })
    }
}

/// Polls a future that has nothing to wait for, so that no executor is timed.
#[inline(always)]
pub fn now<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the future had to wait"),
    }
}
