//! Tightest first: `not`; comparisons and `in`; `and`; `or`.

use super::SyntaxError;
use super::lexer::{Token, tokens};
use super::syntax::{Comparison, LevelTest, Node, Variable};
use crate::identity::value::Value;
use crate::name::nearest;

const LONGEST: usize = 4096;
const DEEPEST: usize = 32;
/// The limit on the syntax tree's height. Each level of nesting may add four nodes: an `or`, an
/// `and`, a comparison and a list. `DEEPEST` alone does not limit the chains that follow a `)`.
const HIGHEST_TREE: usize = 4 * DEEPEST;

const COMPARISONS: [(&str, Comparison); 9] = [
    ("==", Comparison::Equal),
    ("!=", Comparison::NotEqual),
    ("===", Comparison::Identical),
    ("!==", Comparison::NotIdentical),
    ("<", Comparison::Less),
    ("<=", Comparison::LessOrEqual),
    (">", Comparison::Greater),
    (">=", Comparison::GreaterOrEqual),
    ("in", Comparison::In),
];

const NAMES: [&str; 12] = [
    "user",
    "object",
    "subject",
    "role_names",
    "request",
    "true",
    "false",
    "null",
    "is_granted",
    "is_authenticated",
    "is_fully_authenticated",
    "is_remember_me",
];

/// Each field of a request, and Symfony's getter for it.
const REQUEST_FIELDS: [(&str, &str); 6] = [
    ("method", "getMethod"),
    ("path", "getPathInfo"),
    ("host", "getHost"),
    ("port", "getPort"),
    ("client_ip", "getClientIp"),
    ("secure", "isSecure"),
];

pub(crate) const SECRET_HEADERS: [&str; 3] = ["authorization", "proxy-authorization", "cookie"];

type Parsed<T = Node> = Result<T, SyntaxError>;

pub(super) fn parse(text: &str) -> Parsed<(Node, Vec<(String, bool)>)> {
    if text.len() > LONGEST {
        return Err(SyntaxError::new(
            text,
            LONGEST,
            format!("an expression has at most {LONGEST} bytes"),
        ));
    }
    let mut parser = Parser {
        text,
        tokens: tokens(text)?,
        position: 0,
        depth: 0,
        attributes: Vec::new(),
    };
    let root = parser.any()?;
    match parser.peek() {
        None if root.height() > HIGHEST_TREE => Err(parser.too_deep()),
        None => Ok((root, parser.attributes)),
        Some(_) => Err(parser.error("expected `and`, `or`, a comparison or the end")),
    }
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(usize, Token<'a>)>,
    position: usize,
    depth: usize,
    attributes: Vec<(String, bool)>,
}

fn member(of: Node, name: &str) -> Node {
    Node::Member(
        of.into(),
        Node::Literal(Value::String(name.to_owned())).into(),
    )
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&Token<'a>> {
        self.tokens.get(self.position).map(|(_, token)| token)
    }

    fn error_at(&self, position: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError::new(
            self.text,
            self.tokens
                .get(position)
                .map_or(self.text.len(), |(offset, _)| *offset),
            message,
        )
    }

    fn error(&self, message: impl Into<String>) -> SyntaxError {
        self.error_at(self.position, message)
    }

    fn eat(&mut self, spelling: &str) -> bool {
        let is_next = matches!(self.peek(), Some(Token::Word(text)) if *text == spelling)
            || matches!(self.peek(), Some(Token::Symbol(text)) if *text == spelling);
        self.position += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, spelling: &str) -> Parsed<()> {
        if self.eat(spelling) {
            Ok(())
        } else {
            Err(self.error(format!("expected `{spelling}`")))
        }
    }

    fn word(&mut self, what: &str) -> Parsed<&'a str> {
        let Some(&Token::Word(word)) = self.peek() else {
            return Err(self.error(format!("expected {what}")));
        };
        self.position += 1;
        Ok(word)
    }

    fn too_deep(&self) -> SyntaxError {
        self.error(format!("an expression nests at most {DEEPEST} deep"))
    }

    fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            Err(self.too_deep())
        } else {
            Ok(())
        }
    }

    /// Runs `part`, and forgets the depth that it reached.
    fn within(&mut self, part: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        let depth = self.depth;
        let node = part(self);
        self.depth = depth;
        node
    }

    fn series(
        &mut self,
        operators: [&str; 2],
        part: fn(&mut Self) -> Parsed,
        join: fn(Vec<Node>) -> Node,
    ) -> Parsed {
        let mut parts = vec![self.within(part)?];
        while operators.iter().any(|operator| self.eat(operator)) {
            parts.push(self.within(part)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            join(parts)
        })
    }

    fn any(&mut self) -> Parsed {
        self.within(|parser| {
            parser.descend()?;
            parser.series(
                ["or", "||"],
                |parser| parser.series(["and", "&&"], Self::comparison, Node::All),
                Node::Any,
            )
        })
    }

    fn comparison(&mut self) -> Parsed {
        let mut left = self.within(Self::unary)?;
        loop {
            let operator = match COMPARISONS.iter().find(|(spelling, _)| self.eat(spelling)) {
                Some(&(_, operator)) => operator,
                None if self.eat("not") => self.expect("in").map(|()| Comparison::NotIn)?,
                None => return Ok(left),
            };
            self.descend()?;
            left = Node::Compare(left.into(), operator, self.within(Self::unary)?.into());
        }
    }

    fn unary(&mut self) -> Parsed {
        if self.eat("not") || self.eat("!") {
            self.descend()?;
            return Ok(Node::Not(self.unary()?.into()));
        }
        let mut node = self.primary()?;
        loop {
            node = if self.eat(".") {
                let name = self.word("a field's name")?;
                if self.peek() == Some(&Token::Symbol("(")) {
                    return Err(self
                        .error("methods cannot be called; read a field, as in `user.identifier`"));
                }
                member(node, name)
            } else if self.eat("[") {
                let index = self.any()?;
                self.expect("]")?;
                Node::Member(node.into(), index.into())
            } else {
                return Ok(node);
            };
            self.descend()?;
        }
    }

    fn primary(&mut self) -> Parsed {
        if let Some(Token::Literal(value)) = self.peek().cloned() {
            self.position += 1;
            return Ok(Node::Literal(value));
        }
        if self.eat("(") {
            let inner = self.any()?;
            return self.expect(")").map(|()| inner);
        }
        if self.eat("[") {
            let mut items = Vec::new();
            while !self.eat("]") {
                items.push(self.any()?);
                if !self.eat(",") {
                    return self.expect("]").map(|()| Node::List(items));
                }
            }
            return Ok(Node::List(items));
        }
        Ok(match self.word("a value")? {
            "true" | "TRUE" => Node::Literal(Value::Bool(true)),
            "false" | "FALSE" => Node::Literal(Value::Bool(false)),
            "null" | "NULL" => Node::Literal(Value::Null),
            "user" => Node::Variable(Variable::User),
            "object" | "subject" => Node::Variable(Variable::Object),
            "role_names" => Node::Variable(Variable::RoleNames),
            "request" => self.request()?,
            "is_granted" => self.granted()?,
            "is_authenticated" => self.called(Node::Level(LevelTest::Authenticated))?,
            "is_fully_authenticated" => self.called(Node::Level(LevelTest::Full))?,
            "is_remember_me" => self.called(Node::Level(LevelTest::Remembered))?,
            old @ ("has_role" | "is_anonymous") => {
                let new = if old == "has_role" {
                    "is_granted('ROLE_NAME')"
                } else {
                    "not is_authenticated()"
                };
                return Err(
                    self.error_at(self.position - 1, format!("unknown name; write `{new}`"))
                );
            }
            unknown => return Err(self.unknown(unknown, NAMES.into_iter())),
        })
    }

    fn unknown(&self, word: &str, known: impl Iterator<Item = &'a str> + Clone) -> SyntaxError {
        let hint = nearest(word, known.clone()).map_or_else(
            || format!("known are {}", Vec::from_iter(known).join(", ")),
            |name| format!("did you mean `{name}`?"),
        );
        self.error_at(self.position - 1, format!("unknown name; {hint}"))
    }

    fn called(&mut self, node: Node) -> Parsed {
        self.expect("(")?;
        self.expect(")").map(|()| node)
    }

    fn granted(&mut self) -> Parsed {
        self.expect("(")?;
        let attribute = self.any()?;
        let subject = match self.eat(",").then(|| (self.position, self.any())) {
            None | Some((_, Ok(Node::Literal(Value::Null)))) => None,
            Some((_, Ok(Node::Variable(variable @ (Variable::Object | Variable::Request))))) => {
                Some(variable)
            }
            Some((position, other)) => {
                return other.and(Err(self.error_at(
                    position,
                    "the subject must be `object` or `request`; a field has lost its type",
                )));
            }
        };
        if let Node::Literal(Value::String(name)) = &attribute {
            self.attributes.push((name.clone(), subject.is_some()));
        }
        self.expect(")")
            .map(|()| Node::IsGranted(attribute.into(), subject))
    }

    fn request(&mut self) -> Parsed {
        let request = Node::Variable(Variable::Request);
        if !self.eat(".") {
            return Ok(request);
        }
        let name = self.word("a field's name")?;
        match REQUEST_FIELDS
            .iter()
            .find(|(field, getter)| [*field, *getter].contains(&name))
        {
            Some((field, _)) if *field == name => Ok(member(request, field)),
            Some((field, _)) => self.called(member(request, field)),
            None if name == "headers" => self.header(),
            None => Err(self.unknown(
                name,
                REQUEST_FIELDS
                    .iter()
                    .map(|(field, _)| *field)
                    .chain(["headers"]),
            )),
        }
    }

    /// `['name']`, `.get('name')` or `.has('name')`.
    fn header(&mut self) -> Parsed {
        let (is_test, close) = if self.eat("[") {
            (false, "]")
        } else {
            self.expect(".")?;
            let is_test = self.eat("has");
            if !is_test {
                self.expect("get")?;
            }
            self.expect("(").map(|()| (is_test, ")"))?
        };
        let name = match self.peek() {
            Some(Token::Literal(Value::String(name))) => {
                name.to_ascii_lowercase().replace('_', "-")
            }
            _ => return Err(self.error("expected a header's name in quotes")),
        };
        if SECRET_HEADERS.contains(&&*name) {
            return Err(self.error("this header holds credentials, which expressions cannot read"));
        }
        self.position += 1;
        self.expect(close)?;
        let header = Node::Header(name);
        Ok(if is_test {
            Node::Compare(
                header.into(),
                Comparison::NotIdentical,
                Node::Literal(Value::Null).into(),
            )
        } else {
            header
        })
    }
}
