use crate::identity::value::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comparison {
    Equal,
    NotEqual,
    Identical,
    NotIdentical,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    NotIn,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variable {
    User,
    Object,
    RoleNames,
    Request,
}

#[derive(Debug)]
pub(super) enum Node {
    Literal(Value),
    List(Vec<Node>),
    Variable(Variable),
    Member(Box<Node>, Box<Node>),
    /// A request's header by its lower-case name, or null.
    Header(String),
    Not(Box<Node>),
    All(Vec<Node>),
    Any(Vec<Node>),
    Compare(Box<Node>, Comparison, Box<Node>),
    /// The attribute, and the variable that is its subject.
    IsGranted(Box<Node>, Option<Variable>),
    Level(LevelTest),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum LevelTest {
    Authenticated,
    Full,
    Remembered,
}

impl Node {
    pub(super) fn height(&self) -> usize {
        1 + match self {
            Self::Literal(_) | Self::Variable(_) | Self::Header(_) | Self::Level(_) => 0,
            Self::List(parts) | Self::All(parts) | Self::Any(parts) => {
                parts.iter().map(Self::height).max().unwrap_or(0)
            }
            Self::Member(left, right) | Self::Compare(left, _, right) => {
                left.height().max(right.height())
            }
            Self::Not(inner) | Self::IsGranted(inner, _) => inner.height(),
        }
    }
}
