//! Puts a check at the start of a body, working on tokens so that the body stays as written.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};

/// The variable of a guard's statement. It lets a later guard find its place after the earlier ones.
pub(super) const MARKER: &str = "__assize_guard";

/// The variable that holds the outcome of the guards and the body, for `impl IntoResponse`.
pub(super) const ANSWER: &str = "__assize_answer";

fn after_inner_attributes(tokens: &[TokenTree]) -> usize {
    let mut start = 0;
    while is_punct(tokens.get(start), '#') && is_punct(tokens.get(start + 1), '!') {
        start += 3;
    }
    start.min(tokens.len())
}

/// Puts `wrap` around the statements. If an earlier guard has done so, it adds `check` inside that.
pub(super) fn wrap_once(
    body: &Group,
    check: &TokenStream,
    wrap: impl FnOnce(TokenStream) -> TokenStream,
) -> Group {
    let tokens: Vec<_> = body.stream().into_iter().collect();
    let (attributes, rest) = tokens.split_at(after_inner_attributes(&tokens));
    let statements = rest.iter().cloned().collect();
    let joined = is_let(rest, 0, ANSWER)
        .then(|| prepend_to_first_block(rest, check))
        .flatten();
    let code = joined.unwrap_or_else(|| wrap(statements));
    group(
        Delimiter::Brace,
        attributes.iter().cloned().chain(code).collect(),
        body.span(),
    )
}

fn prepend_to_first_block(tokens: &[TokenTree], check: &TokenStream) -> Option<TokenStream> {
    let (index, inner) = tokens
        .iter()
        .enumerate()
        .find_map(|(index, token)| match token {
            TokenTree::Group(inner) => Some((index, inner)),
            _ => None,
        })?;
    let mut tokens = tokens.to_vec();
    tokens[index] = TokenTree::Group(match inner.delimiter() {
        Delimiter::Brace => prepend(inner, check.clone()),
        other => group(
            other,
            prepend_to_first_block(&Vec::from_iter(inner.stream()), check)?,
            inner.span(),
        ),
    });
    Some(tokens.into_iter().collect())
}

pub(super) fn prepend(body: &Group, check: TokenStream) -> Group {
    let tokens: Vec<_> = body.stream().into_iter().collect();
    let mut start = after_inner_attributes(&tokens);
    let after_attributes = start;
    while is_let(&tokens, start, MARKER) {
        start += tokens[start..]
            .iter()
            .take_while(|token| !is_punct(Some(token), ';'))
            .count()
            + 1;
    }

    let (before, rest) = tokens.split_at(start.min(tokens.len()));
    let mut stream: TokenStream = before.iter().cloned().chain(check).collect();
    if start == after_attributes {
        // Keep the body in its own block, so that items at its start do not follow a statement,
        // which a lint would report.
        let span = Span::call_site().located_at(body.span());
        stream.extend([group(
            Delimiter::Brace,
            rest.iter().cloned().collect(),
            span,
        )]);
    } else {
        stream.extend(rest.iter().cloned());
    }
    group(Delimiter::Brace, stream, body.span())
}

/// `#[async_trait]` leaves the user's block in `let __ret: T = { ... };`, inside the future and
/// after the parameters are bound again, with `self` as `__self`. `#[instrument]` nests it deeper.
pub(super) fn prepend_inside_async_trait(body: &Group, check: &TokenStream) -> Option<Group> {
    let mut tokens: Vec<_> = body.stream().into_iter().collect();
    if let Some(statement) = (0..tokens.len()).find(|&index| is_let(&tokens, index, "__ret")) {
        let end = statement
            + tokens[statement..]
                .iter()
                .position(|token| is_punct(Some(token), ';'))?;
        let block = super::braces(tokens[end - 1].clone().into())?;
        let receiver = (0..statement).find_map(|index| match &tokens[index] {
            TokenTree::Ident(name) if name == "__self" => Some(name.span()),
            _ => None,
        });
        let check = receiver.map_or_else(|| check.clone(), |span| rename_self(check.clone(), span));
        tokens[end - 1] = prepend(&block, check).into();
    } else {
        let (index, guarded) =
            tokens
                .iter()
                .enumerate()
                .find_map(|(index, token)| match token {
                    TokenTree::Group(inner) => {
                        Some((index, prepend_inside_async_trait(inner, check)?))
                    }
                    _ => None,
                })?;
        tokens[index] = guarded.into();
    }
    Some(group(
        body.delimiter(),
        tokens.into_iter().collect(),
        body.span(),
    ))
}

/// For a method without a return type, `#[async_trait]` writes no `__ret`.
pub(super) fn async_trait_returns_a_value(body: &Group) -> bool {
    prepend_inside_async_trait(body, &TokenStream::new()).is_some()
}

fn rename_self(tokens: TokenStream, span: Span) -> TokenStream {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let rename = |(index, token): (usize, &TokenTree)| match token {
        // `self::NAME` is a path, not the receiver.
        TokenTree::Ident(name) if name == "self" && !is_punct(tokens.get(index + 1), ':') => {
            proc_macro2::Ident::new("__self", span.located_at(name.span())).into()
        }
        TokenTree::Group(inner) => group(
            inner.delimiter(),
            rename_self(inner.stream(), span),
            inner.span(),
        )
        .into(),
        other => other.clone(),
    };
    tokens.iter().enumerate().map(rename).collect()
}

pub(super) fn group(delimiter: Delimiter, stream: TokenStream, span: Span) -> Group {
    let mut group = Group::new(delimiter, stream);
    group.set_span(span);
    group
}

fn is_let(tokens: &[TokenTree], index: usize, variable: &str) -> bool {
    matches!(
        tokens.get(index..index + 2),
        Some([TokenTree::Ident(keyword), TokenTree::Ident(name)]) if keyword == "let" && name == variable
    )
}

fn is_punct(token: Option<&TokenTree>, expected: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == expected)
}
