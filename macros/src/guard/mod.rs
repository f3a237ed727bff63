//! `#[is_granted]`.

mod body;
mod container;
mod expand;
mod expression;
mod model;
mod parameters;
mod sharing;
mod signature;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Item, Signature, Visibility};

use self::model::{Guard, Request};
use crate::errors::Errors;

pub(crate) fn attribute(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    // mockall also puts the guard on a statement, where the item must not come back beside an error.
    if item.to_string().contains("checkpoint")
        && syn::parse2::<syn::ExprBlock>(item.clone()).is_ok()
    {
        errors.at_macro(MOCKED);
        return errors.into_token_stream();
    }
    let guarded = match Request::read(arguments, &mut errors) {
        Some(Request::Guard(guard)) => apply(&guard, item.clone(), &mut errors),
        Some(Request::Skip) => {
            errors.at_macro("`skip` is for a function inside a guarded `impl` or `mod`, and none guards this one; remove it. \
                Under `cfg_attr` the guard cannot see it, so write the function twice, under `#[cfg]`");
            None
        }
        Some(Request::Skipped) => None,
        None => container::acknowledge_skips(item.clone()),
    };
    // An item that comes back unguarded always has an error beside it, unless it was skipped.
    let item = guarded.unwrap_or(item);
    // After an error, do not also warn of parameters that only the guard would have used.
    let quiet = (!errors.is_empty()).then(|| quote!(#[allow(unused_variables)]));
    quote!(#errors #quiet #item)
}

const MOCKED: &str = "`#[automock]` copies this guard to its mock; guard the whole `impl` above `#[automock]`, \
                      or mock a trait and guard the `impl` of it";

/// Whether `item` is one of mockall's copies of a guarded method. Each copy gets the same error at
/// the same span, so the compiler shows it once.
fn is_written_by_mockall(item: &TokenStream) -> bool {
    let text = item.to_string().replace(char::is_whitespace, "");
    [
        "__mock_Mock",
        "::mockall::ViaDebug",
        "::mockall::CaseTreeExt",
    ]
    .iter()
    .any(|mark| text.contains(mark))
}

fn apply(guard: &Guard, item: TokenStream, errors: &mut Errors) -> Option<TokenStream> {
    if is_written_by_mockall(&item) {
        errors.at_macro(MOCKED);
        return None;
    }
    if let Ok(Function {
        attributes,
        visibility,
        mut signature,
        body,
    }) = syn::parse2(item.clone())
    {
        let body = guard_function(guard, &[], &mut signature, body, errors)?;
        let again = guard.again_if_cached(&attributes);
        return Some(quote!(#(#attributes)* #again #visibility #signature #body));
    }
    match syn::parse2(item) {
        Ok(mut item @ (Item::Impl(_) | Item::Mod(_))) => {
            container::guard_item(guard, &mut item, errors);
            Some(item.into_token_stream())
        }
        _ => {
            errors
                .at_macro("`#[is_granted]` goes on a function, an `impl` block or an inline `mod`");
            None
        }
    }
}

/// The guarded body, or `None` after an error. `outer_generics` are those of the enclosing item.
fn guard_function(
    guard: &Guard,
    outer_generics: &[syn::Ident],
    signature: &mut Signature,
    body: Option<Group>,
    errors: &mut Errors,
) -> Option<Group> {
    let Some(body) = body else {
        errors.at(
            &signature.ident,
            "this method has no body to guard, and its implementations would not inherit the guard; put it on them",
        );
        return None;
    };
    let function = errors.keep(signature::inspect(guard, outer_generics, signature, &body))?;
    let check = expand::check(guard, &function);
    let guarded = if function.is_boxed_by_async_trait {
        let guarded = body::prepend_inside_async_trait(&body, &check);
        if guarded.is_none() {
            errors.at(&signature.ident, "the guard cannot find this method's body; put `#[is_granted]` on the `impl`, above `#[async_trait]`");
        }
        guarded
    } else if function.impl_response.is_some() {
        Some(body::wrap_once(&body, &check, |code| {
            expand::respond(guard, &function, &check, &code)
        }))
    } else {
        Some(body::prepend(&body, check))
    };
    guarded.map(sharing::link_sources)
}

/// A function whose body is left unparsed: it may be half typed, and is re-emitted as it came.
struct Function {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    signature: Signature,
    body: Option<Group>,
}

impl Parse for Function {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let (attributes, visibility, signature) = (
            input.call(Attribute::parse_outer)?,
            input.parse()?,
            input.parse()?,
        );
        Ok(Self {
            attributes,
            visibility,
            signature,
            body: braces(input.parse()?),
        })
    }
}

/// Looks through the invisible group that a `macro_rules!` puts around a `$body:block`.
fn braces(tokens: TokenStream) -> Option<Group> {
    match tokens.into_iter().next()? {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => braces(group.stream()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cached_function_is_guarded_before_its_cache_too() {
        let function = quote!(
            #[cached::cached]
            fn total() -> Result<u8, AccessDenied> {
                Ok(1)
            }
        );
        let again =
            quote!(#[cached::cached] #[::assize::is_granted("ROLE_A")] fn total).to_string();
        for item in [function.clone(), quote!(mod reports { #function })] {
            let expanded = attribute(quote!("ROLE_A"), item).to_string();
            assert!(
                expanded.replace(' ', "").contains(&again.replace(' ', "")),
                "{expanded}"
            );
        }
    }
}
