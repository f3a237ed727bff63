use std::error::Error;
use std::fmt;

use crate::authorization::fields::LinkedField;
use crate::authorization::guard_site::GuardSite;
use crate::authorization::support::Mistake;
use crate::name::Quoted;

/// Everything that is wrong with a set-up. It prints one problem on each line.
///
/// ```standalone_crate
/// use assize::prelude::*;
/// # #[derive(User)]
/// # struct Account { #[user(identifier)] name: String }
/// # #[derive(Subject)]
/// # struct Post { author: String }
/// # #[voter(attrs = ["EDIT"], subject = Post)]
/// # struct PostVoter;
/// # impl PostVoter {
/// #     fn can_edit(&self, user: &Account, post: &Post) -> bool { user.name == post.author }
/// # }
///
/// // The voter for posts answers "EDIT", so this attribute is misspelt.
/// #[is_granted("EDITT", subject = post)]
/// fn edit(security: &Security, post: &Post) -> Result<(), AccessDenied> {
///     Ok(())
/// }
///
/// let error = Authorizer::builder().build().unwrap_err();
/// assert_eq!(error.problems().len(), 1);
/// assert!(error.to_string().contains(r#"did you mean "EDIT"?"#));
/// #
/// # let unaudited = Authorizer::manual().voter(PostVoter).build()?.security(Token::anonymous());
/// # assert!(edit(&unaudited, &Post { author: "author".into() }).is_err());
/// # Ok::<(), assize::BuildError>(())
/// ```
///
/// [`AuthorizerBuilder::build`](crate::AuthorizerBuilder::build) lists what it looks for.
pub struct BuildError {
    problems: Vec<PlacedProblem>,
}

/// The part of a set-up that a problem is in.
#[derive(Clone, PartialEq, Eq, Hash)]
#[allow(dead_code, reason = "each belongs to a feature")]
pub(crate) enum Place {
    Firewall(String),
    /// The rule's index, and its one-line description.
    AccessRule(usize, String),
    /// A description of what the hasher is configured for.
    Hasher(String),
}

impl Place {
    #[allow(dead_code, reason = "each place belongs to a feature")]
    pub(crate) fn has(&self, fault: impl fmt::Display) -> PlacedProblem {
        let text = match self {
            Self::Firewall(name) => format!("firewall {}: {fault}", Quoted(name)),
            Self::AccessRule(index, rule) => format!("access rule {}, {rule}: {fault}", index + 1),
            Self::Hasher(owner) => format!("{owner}: {fault}"),
        };
        PlacedProblem {
            place: Some(self.clone()),
            fault: fault.to_string(),
            text,
        }
    }
}

#[cfg_attr(
    not(feature = "yaml"),
    expect(dead_code, reason = "only a file has places to show")
)]
pub(crate) struct PlacedProblem {
    pub(crate) place: Option<Place>,
    /// The message without its place. `text` has both.
    pub(crate) fault: String,
    pub(crate) text: String,
}

impl<T: fmt::Display> From<T> for PlacedProblem {
    fn from(fault: T) -> Self {
        let fault = fault.to_string();
        Self {
            place: None,
            text: fault.clone(),
            fault,
        }
    }
}

impl BuildError {
    pub(crate) fn new(problems: impl IntoIterator<Item: Into<PlacedProblem>>) -> Self {
        Self {
            problems: problems.into_iter().map(Into::into).collect(),
        }
    }

    pub(crate) fn unless_empty(problems: Vec<impl Into<PlacedProblem>>) -> Result<(), Self> {
        if problems.is_empty() {
            Ok(())
        } else {
            Err(Self::new(problems))
        }
    }

    /// Each problem, with what to do about it.
    pub fn problems(&self) -> impl ExactSizeIterator<Item = &str> {
        self.problems.iter().map(|problem| problem.text.as_str())
    }

    #[cfg(feature = "yaml")]
    pub(crate) fn placed(&self) -> &[PlacedProblem] {
        &self.problems
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.problems.len() {
            1 => f.write_str("the security set-up has 1 problem:")?,
            count => write!(f, "the security set-up has {count} problems:")?,
        }
        self.problems()
            .try_for_each(|problem| write!(f, "\n  - {problem}"))
    }
}

/// The same as `Display`, because this is what `unwrap` and `main` print.
impl fmt::Debug for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for BuildError {}

pub(super) enum Problem {
    NotProvided {
        voter: &'static str,
        field: &'static str,
        field_type: &'static str,
    },
    Warning(String),
    #[cfg(feature = "sql")]
    Relation(String),
    DisabledAny(&'static str),
    DisabledUnlinked(&'static str),
    ProvidedTwice(&'static str),
    ManualNotGiven(&'static str),
    RequiredAbsent(&'static str),
    GivenAndLeftOut(String),
    InSupport(String, Mistake),
    PointerSubject {
        voter: String,
        subject: &'static str,
    },
    NoMembers {
        voter: String,
        subject: &'static crate::name::SubjectType,
    },
    ListedTwice {
        voter: String,
        attribute: String,
    },
    Guard {
        guard: &'static GuardSite,
        fault: String,
    },
    Field {
        field: &'static LinkedField,
        fault: String,
    },
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotProvided {
                voter,
                field,
                field_type,
            } => write!(
                f,
                "voter {voter} needs a `{field_type}` for its field `{field}`; \
                 pass one to `.provide(...)`, or mark the field `#[voter(default)]`"
            ),
            Self::ProvidedTwice(value_type) => write!(
                f,
                "`{value_type}` is provided twice; fields are filled by type, \
                 so give each value a type of its own"
            ),
            Self::ManualNotGiven(voter) => {
                write!(
                    f,
                    "voter {voter} is `manual`; pass an instance to `.voter(...)`"
                )
            }
            Self::RequiredAbsent(voter) => write!(
                f,
                "voter {voter} is required but absent; pass it to `.voter(...)`, \
                 and do not leave it out with `.without()`; link a `staticlib` with `--whole-archive`"
            ),
            Self::GivenAndLeftOut(voter) => write!(
                f,
                "voter {voter} is passed to both `.voter(...)` and `.without()`; remove one"
            ),
            Self::DisabledAny(voter) => write!(
                f,
                "voter {voter} is asked about every attribute, so disabling it would refuse them all; keep it, or leave it out with `.without()`"
            ),
            Self::DisabledUnlinked(name) => write!(
                f,
                "`{name}` cannot be disabled, because it is no linked voter"
            ),
            Self::Warning(text) => f.write_str(text),
            #[cfg(feature = "sql")]
            Self::Relation(text) => f.write_str(text),
            Self::InSupport(voter, mistake) => write!(f, "voter {voter} {mistake}"),
            Self::PointerSubject { voter, subject } => write!(
                f,
                "voter {voter} would never be asked about a `{subject}`; name the type inside it"
            ),
            Self::NoMembers { voter, subject } => write!(
                f,
                "voter {voter} would never be asked, because no subject is marked as a `{subject}`; \
                 put `#[subject(is(...))]` on each one, or leave the voter out with `.without()`"
            ),
            Self::ListedTwice { voter, attribute } => {
                write!(f, "voter {voter} lists {} twice", Quoted(attribute))
            }
            Self::Guard { guard, fault } => write!(f, "guard on {guard}: {fault}"),
            Self::Field { field, fault } => write!(f, "field {field}: {fault}"),
        }
    }
}
