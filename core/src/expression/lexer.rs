use super::SyntaxError;
use crate::identity::value::Value;

/// Longest first, so that `==` does not match the start of `===`.
const SYMBOLS: [&str; 17] = [
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "!", "(", ")", "[", "]", ",", ".",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Literal(Value),
    Word(&'a str),
    Symbol(&'static str),
}

/// Each token with its offset.
pub(super) fn tokens(text: &str) -> Result<Vec<(usize, Token<'_>)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let offset = text.len() - rest.len();
        let (token, after) =
            next(rest).map_err(|message| SyntaxError::new(text, offset, message))?;
        tokens.push((offset, token));
        rest = after.trim_start();
    }
    Ok(tokens)
}

fn split_while(text: &str, test: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !test(c)).unwrap_or(text.len()))
}

fn next(text: &str) -> Result<(Token<'_>, &str), &'static str> {
    if let Some(found) = SYMBOLS
        .iter()
        .find_map(|symbol| Some((Token::Symbol(symbol), text.strip_prefix(symbol)?)))
    {
        return Ok(found);
    }
    match text.chars().next() {
        Some(quote @ ('\'' | '"')) => string(text.split_at(1).1, quote),
        Some('-' | '0'..='9') => {
            let (_, rest) = split_while(text.split_at(1).1, |c| c.is_ascii_digit() || c == '.');
            let digits = text.split_at(text.len() - rest.len()).0;
            let number = digits.parse().map(Value::Integer);
            let fraction = || {
                let number: f64 = digits.parse().ok().filter(|_| digits.contains('.'))?;
                number.is_finite().then(|| Value::Real(number.to_string()))
            };
            Ok((
                Token::Literal(
                    number
                        .ok()
                        .or_else(fraction)
                        .ok_or("this is not a number")?,
                ),
                rest,
            ))
        }
        Some(first) if first.is_alphabetic() || first == '_' => {
            let (word, rest) = split_while(text, |c| c.is_alphanumeric() || c == '_');
            Ok((Token::Word(word), rest))
        }
        Some('=') => Err("write `==` to compare"),
        _ => Err("this character has no meaning here"),
    }
}

fn string(text: &str, quote: char) -> Result<(Token<'_>, &str), &'static str> {
    const OPEN: &str = "this string is not closed";
    let (mut value, mut chars) = (String::new(), text.chars());
    loop {
        value.push(match chars.next().ok_or(OPEN)? {
            c if c == quote => return Ok((Token::Literal(Value::String(value)), chars.as_str())),
            '\\' => match chars.next().ok_or(OPEN)? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                c if c.is_alphanumeric() => {
                    return Err("this string has an unknown escape; for a backslash, write two");
                }
                c => c,
            },
            c => c,
        });
    }
}
