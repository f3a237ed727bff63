//! A guard on an `impl` block or a `mod`: every function inside is guarded, skipped, or an error.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{
    Attribute, Block, Expr, Generics, Ident, ImplItem, Item, Meta, Signature, Stmt, TraitItem,
};

use super::model::{Guard, SKIP, SKIPPED};
use super::signature::mentions;
use super::{braces, guard_function};
use crate::errors::Errors;

const OPAQUE: &str = "the guard cannot see the functions that this may define; \
                      move it out of the guarded block, or write the functions out";

const NOTHING: &str = "this guard covers nothing: it guards the functions that are written in the block, \
                       and no default method of a trait or re-export; guard those where they are written";

pub(super) fn guard_item(guard: &Guard, item: &mut Item, errors: &mut Errors) {
    let mut functions = 0;
    Walk {
        guard: Some(guard),
        errors,
        functions: &mut functions,
    }
    .item(item);
    if functions == 0 && errors.is_empty() {
        errors.at_macro(NOTHING);
    }
}

/// For a guard with bad arguments, so that the `skip`s under it add no errors of their own.
pub(super) fn acknowledge_skips(item: TokenStream) -> Option<TokenStream> {
    let mut item @ (Item::Impl(_) | Item::Mod(_)) = syn::parse2(item).ok()? else {
        return None;
    };
    Walk {
        guard: None,
        errors: &mut Errors::default(),
        functions: &mut 0,
    }
    .item(&mut item);
    Some(item.into_token_stream())
}

struct Walk<'a> {
    guard: Option<&'a Guard>,
    errors: &'a mut Errors,
    /// Counts the functions that are guarded or skipped.
    functions: &'a mut usize,
}

impl Walk<'_> {
    /// A walk for what is inside an item: it guards nothing if the item is skipped.
    fn inside(&mut self, attributes: &mut [Attribute]) -> Walk<'_> {
        let is_skipped = is_skipped(attributes);
        Walk {
            guard: self.guard.filter(|_| !is_skipped),
            errors: self.errors,
            functions: self.functions,
        }
    }

    /// Repeats the guard on a function that has a caching macro, so that the check also runs before
    /// the cache is asked.
    fn guard_before_cache(&mut self, attributes: &mut Vec<Attribute>) {
        let guard = self.inside(attributes).guard;
        attributes.extend(guard.and_then(|guard| guard.again_if_cached(attributes)));
    }

    fn refuse(&mut self, tokens: impl ToTokens, message: &str) {
        if self.guard.is_some() {
            self.errors.at(tokens, message);
        }
    }

    fn item(&mut self, item: &mut Item) {
        match item {
            Item::Fn(function) => {
                self.inside(&mut function.attrs).function(
                    &[],
                    &mut function.sig,
                    Some(&mut function.block),
                );
                self.guard_before_cache(&mut function.attrs);
            }
            Item::Impl(block) => {
                let (mut walk, generics) =
                    (self.inside(&mut block.attrs), type_names(&block.generics));
                block
                    .items
                    .iter_mut()
                    .for_each(|item| walk.impl_item(item, &generics));
            }
            Item::Trait(block) => {
                let (mut walk, generics) =
                    (self.inside(&mut block.attrs), type_names(&block.generics));
                block
                    .items
                    .iter_mut()
                    .for_each(|item| walk.trait_item(item, &generics));
            }
            Item::Mod(module) => {
                let mut walk = self.inside(&mut module.attrs);
                match &mut module.content {
                    Some((_, items)) => items.iter_mut().for_each(|item| walk.item(item)),
                    None => walk.refuse(
                        &module.ident,
                        "the guard cannot see into another file; guard the functions there",
                    ),
                }
            }
            // `macro_rules! name` defines no function by itself.
            Item::Macro(definition) if definition.ident.is_some() => {}
            Item::Const(syn::ItemConst { expr, .. })
            | Item::Static(syn::ItemStatic { expr, .. })
                if self.guard.is_some()
                    && mentions(
                        expr.to_token_stream(),
                        &[Ident::new("impl", proc_macro2::Span::call_site())],
                    ) =>
            {
                self.refuse(
                    expr,
                    "the guard cannot see into a constant; move this `impl` out of it",
                );
            }
            Item::Const(_)
            | Item::Enum(_)
            | Item::ExternCrate(_)
            | Item::Static(_)
            | Item::Struct(_)
            | Item::TraitAlias(_)
            | Item::Type(_)
            | Item::Union(_)
            | Item::Use(_) => {}
            opaque => self.refuse(opaque, OPAQUE),
        }
    }

    fn impl_item(&mut self, item: &mut ImplItem, generics: &[Ident]) {
        match item {
            ImplItem::Fn(method) => {
                self.inside(&mut method.attrs).function(
                    generics,
                    &mut method.sig,
                    Some(&mut method.block),
                );
                self.guard_before_cache(&mut method.attrs);
            }
            ImplItem::Const(_) | ImplItem::Type(_) => {}
            opaque => self.refuse(opaque, OPAQUE),
        }
    }

    fn trait_item(&mut self, item: &mut TraitItem, generics: &[Ident]) {
        match item {
            TraitItem::Fn(method) => {
                self.inside(&mut method.attrs).function(
                    generics,
                    &mut method.sig,
                    method.default.as_mut(),
                );
            }
            TraitItem::Const(_) | TraitItem::Type(_) => {}
            opaque => self.refuse(opaque, OPAQUE),
        }
    }

    fn function(
        &mut self,
        generics: &[Ident],
        signature: &mut Signature,
        block: Option<&mut Block>,
    ) {
        *self.functions += 1;
        let Some(guard) = self.guard else { return };
        let body = block
            .as_ref()
            .and_then(|block| braces(block.to_token_stream()));
        let mut errors = Errors::default();
        let guarded = guard_function(guard, generics, signature, body, &mut errors);
        self.errors
            .append(errors.with_hint("to leave this function out, mark it `#[is_granted(skip)]`"));
        if let (Some(guarded), Some(block)) = (guarded, block) {
            block.stmts = vec![Stmt::Expr(Expr::Verbatim(guarded.stream()), None)];
        }
    }
}

fn type_names(generics: &Generics) -> Vec<Ident> {
    generics
        .type_params()
        .map(|parameter| parameter.ident.clone())
        .collect()
}

/// Also marks each `skip` as seen by an enclosing guard.
fn is_skipped(attributes: &mut [Attribute]) -> bool {
    let mut found = false;
    for attribute in attributes {
        if let Meta::List(list) = &mut attribute.meta
            && list
                .path
                .segments
                .last()
                .is_some_and(|last| last.ident == "is_granted")
            && [SKIP, SKIPPED].contains(&list.tokens.to_string().as_str())
        {
            list.tokens = Ident::new(SKIPPED, list.tokens.span()).into_token_stream();
            found = true;
        }
    }
    found
}
