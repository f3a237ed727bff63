use serde_json::Value;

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
