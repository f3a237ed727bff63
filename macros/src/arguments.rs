//! Reads lists of `name` and `name = value`. An unknown or repeated name is an error.

use proc_macro2::{TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Attribute, Error, Ident, Path, Token};

use crate::errors::Errors;
use crate::runtime::Runtime;

/// An argument's name, and an example of it for messages.
pub(crate) type Usage = (&'static str, &'static str);

pub(crate) const CRATE: Usage = ("crate", "crate = path");

pub(crate) struct Argument<'a> {
    pub(crate) key: Ident,
    pub(crate) name: &'static str,
    example: &'static str,
    input: ParseStream<'a>,
}

impl Argument<'_> {
    pub(crate) fn value<T: Parse>(&self) -> syn::Result<T> {
        self.value_with(T::parse)
    }

    pub(crate) fn value_with<T>(
        &self,
        parse: impl FnOnce(ParseStream) -> syn::Result<T>,
    ) -> syn::Result<T> {
        if self.input.parse::<Option<Token![=]>>()?.is_none() || self.input.is_empty() {
            return Err(self.misused(self.key.span()));
        }
        parse(self.input).map_err(|error| self.misused(error.span()))
    }

    /// For `name(a, b)`.
    pub(crate) fn list<T: Parse>(&self) -> syn::Result<Vec<T>> {
        let read = |input: ParseStream| {
            let content;
            syn::parenthesized!(content in input);
            Ok(Vec::from_iter(
                content.parse_terminated(T::parse, Token![,])?,
            ))
        };
        let list: syn::Result<Vec<T>> = read(self.input);
        list.ok()
            .filter(|list| !list.is_empty())
            .ok_or_else(|| self.misused(self.key.span()))
    }

    pub(crate) fn runtime(&self) -> syn::Result<Runtime> {
        self.value_with(Path::parse_mod_style)
            .map(|path| Runtime(Some(path)))
    }

    fn misused(&self, span: proc_macro2::Span) -> Error {
        let Self { name, example, .. } = self;
        if name == example {
            return Error::new(
                span,
                format!("`{name}` takes no value; write it alone, or leave it out"),
            );
        }
        Error::new(span, format!("write `{name}` like this: `{example}`"))
    }
}

/// Calls `read` for each argument. After a mistake it goes on at the next comma.
pub(crate) fn read_list(
    input: ParseStream,
    known: &[Usage],
    errors: &mut Errors,
    mut read: impl FnMut(&Argument) -> syn::Result<()>,
) {
    let mut seen = Vec::new();
    while !input.is_empty() {
        let result = next(input, known).and_then(|argument| {
            if seen.contains(&argument.name) {
                let message = format!("`{}` is given twice; remove one", argument.name);
                return Err(Error::new(argument.key.span(), message));
            }
            seen.push(argument.name);
            read(&argument)?;
            if input.is_empty() || input.peek(Token![,]) {
                return Ok(());
            }
            Err(argument.misused(input.span()))
        });
        errors.keep(result);
        skip_past_comma(input);
    }
}

pub(crate) fn skip_past_comma(input: ParseStream) {
    while let Ok(token) = input.parse::<TokenTree>() {
        if matches!(token, TokenTree::Punct(punct) if punct.as_char() == ',') {
            break;
        }
    }
}

fn next<'a>(input: ParseStream<'a>, known: &[Usage]) -> syn::Result<Argument<'a>> {
    let choices = || {
        known
            .iter()
            .map(|(_, example)| format!("`{example}`"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let key = input
        .call(Ident::parse_any)
        .map_err(|error| Error::new(error.span(), format!("expected one of {}", choices())))?;
    if let Some(&(name, example)) = known.iter().find(|(name, _)| key == name) {
        return Ok(Argument {
            key,
            name,
            example,
            input,
        });
    }
    let written = key.to_string();
    let hint = known
        .iter()
        .map(|(name, example)| (strsim::osa_distance(&written, name), example))
        .filter(|(distance, _)| *distance <= 2)
        .min()
        .map_or_else(
            || format!("expected one of {}", choices()),
            |(_, example)| format!("did you mean `{example}`?"),
        );
    Err(Error::new(
        key.span(),
        format!("unknown argument `{written}`; {hint}"),
    ))
}

pub(crate) fn read_tokens(
    tokens: TokenStream,
    known: &[Usage],
    errors: &mut Errors,
    read: impl FnMut(&Argument) -> syn::Result<()>,
) {
    // Mistakes are recorded as they are met; syn could only add that it saw their leftovers.
    let mut own = Errors::default();
    let parsed = (|input: ParseStream| {
        read_list(input, known, &mut own, read);
        Ok(())
    })
    .parse2(tokens);
    if own.is_empty() {
        errors.keep(parsed);
    }
    errors.append(own);
}

/// Reads every `#[helper(...)]` among `attributes` as one list.
pub(crate) fn read_helpers(
    attributes: &[Attribute],
    helper: &str,
    known: &[Usage],
    errors: &mut Errors,
    read: impl FnMut(&Argument) -> syn::Result<()>,
) {
    let mut tokens = TokenStream::new();
    for attribute in attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident(helper))
    {
        let Some(list) = errors.keep(attribute.meta.require_list()) else {
            continue;
        };
        let ends_in_comma = |tokens: &TokenStream| matches!(tokens.clone().into_iter().last(), Some(TokenTree::Punct(p)) if p.as_char() == ',');
        if !tokens.is_empty() && !ends_in_comma(&tokens) {
            tokens.extend(quote::quote!(,));
        }
        tokens.extend(list.tokens.clone());
    }
    read_tokens(tokens, known, errors, read);
}
