//! The code for a voter.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, Visibility};

use super::model::{Listed, Model, Selector};
use crate::runtime::generated_at;

pub(super) fn voter(model: &Model) -> TokenStream {
    let name = &model.item.ident;
    let runtime = &model.arguments.runtime;
    let private = quote!(#runtime::__private);
    let (constants, support) = (constants(model), support(model));
    let (methods, subject, contents) = (methods(model), subject(model), contents(model));
    let wire = match model.arguments.is_manual {
        true => quote!(#private::None),
        false => wire(model),
    };
    let registration = (!model.arguments.is_unregistered).then(
        || quote!(#private::submit!(#private::LinkedVoter::new::<#name>(__GENERATED, #wire));),
    );
    let implementation = implementation(
        model,
        &quote!(__GENERATED.supports()),
        &quote_spanned!(Span::mixed_site()=> __GENERATED.vote(self, _attribute, _subject, _cx)),
        &quote!(#private::Some(__GENERATED)),
    );
    quote! {
        #constants

        const _: () = {
            const __GENERATED: &#private::Generated = &#private::Generated {
                methods: #methods,
                support: __support,
                subject: #subject,
                contents: #contents,
            };

            fn __support() -> #runtime::Support {
                #support
            }

            #implementation

            #registration
        };
    }
}

/// Emitted beside an error, so that uses of the voter and its constants add no errors of their own.
pub(super) fn stand_in(model: &Model) -> TokenStream {
    let runtime = &model.arguments.runtime;
    let mut tokens = constants(model);
    tokens.extend(implementation(
        model,
        &quote!(#runtime::Support::any()),
        &quote!(#runtime::__private::Ok(#runtime::Vote::deny())),
        &quote!(#runtime::__private::None),
    ));
    tokens
}

fn implementation(
    model: &Model,
    support: &TokenStream,
    vote: &TokenStream,
    generated: &TokenStream,
) -> TokenStream {
    let name = &model.item.ident;
    let runtime = &model.arguments.runtime;
    let private = quote!(#runtime::__private);
    // Only a stand-in can be generic.
    let mut generics = model.item.generics.clone();
    if !generics.params.is_empty() {
        generics
            .make_where_clause()
            .predicates
            .push(syn::parse_quote!(Self: Send + Sync + 'static));
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote_spanned! {Span::mixed_site()=>
        #[automatically_derived]
        impl #parameters #runtime::Voter for #name #arguments #bounds {
            #[inline]
            fn supports(&self) -> #runtime::Support {
                #support
            }

            #[inline]
            fn vote(
                &self,
                _attribute: &#private::str,
                _subject: &dyn #private::Any,
                _cx: &#runtime::Context<'_>,
            ) -> #private::Result<#runtime::Vote, #runtime::BoxError> {
                #vote
            }

            #[inline]
            fn __generated() -> #private::Option<&'static #private::Generated> {
                #generated
            }
        }
    }
}

/// The value of `Generated::subject`. It is `None` unless the subject is a concrete type, which is
/// also when the voter's constants are typed.
fn subject(model: &Model) -> TokenStream {
    let arguments = &model.arguments;
    let runtime = &arguments.runtime;
    let private = quote!(#runtime::__private);
    let (Some(subject), None) = (&arguments.subject, arguments.trait_object()) else {
        return quote!(#private::None);
    };
    let probe = quote!(#private::SubjectProbe::<#subject>);
    quote! {{
        use #private::OrdinarySubject as _;
        static __ASSIZE_FIRST: #private::MethodIndex = #private::MethodIndex::unassigned();
        #private::Some((#private::SubjectOfVoter::new::<#subject>(#probe::TARGET, #probe::IS_TEXT), &__ASSIZE_FIRST))
    }}
}

/// The value of `Generated::contents`, which lists the memory that the voter's fields own.
fn contents(model: &Model) -> TokenStream {
    let (name, runtime) = (&model.item.ident, &model.arguments.runtime);
    let private = quote!(#runtime::__private);
    let is_packed = model.item.attrs.iter().any(|attribute| {
        attribute.path().is_ident("repr")
            && attribute.to_token_stream().to_string().contains("packed")
    });
    if model.fields.is_empty() || is_packed {
        return quote!(#private::None);
    }
    let members = model
        .fields
        .iter()
        .filter(|field| !field.is_deprecated)
        .map(|field| &field.member);
    quote_spanned! {Span::mixed_site()=>
        #private::Some(|voter, _extents| {
            use #private::OwnsNothing as _;
            if let #private::Some(_voter) = voter.downcast_ref::<#name>() {
                #(#private::Field(&_voter.#members).add_contents(_extents);)*
            }
        })
    }
}

fn constants(model: &Model) -> TokenStream {
    let Model {
        item, arguments, ..
    } = model;
    let (name, runtime) = (&item.ident, &arguments.runtime);
    // With a `pub` from the user's `macro_rules!`, an unused constant would count as their dead code.
    let mut visibility = item.vis.clone();
    match &mut visibility {
        Visibility::Public(token) => token.span = Span::call_site(),
        Visibility::Restricted(it) => it.pub_token.span = Span::call_site(),
        Visibility::Inherited => {}
    }
    let mut seen = Vec::new();
    let mut constants = TokenStream::new();
    // A trait's constants fit any of its subjects, so they are plain names.
    let subject = arguments
        .subject
        .as_ref()
        .filter(|_| arguments.trait_object().is_none());
    let on_values = arguments
        .listed()
        .map(|listed| (listed, subject.map(ToTokens::to_token_stream)));
    let on_types = arguments.listed_for_the_type().map(|listed| {
        (
            listed,
            subject.map(|subject| quote!(#runtime::TypeOf<#subject>)),
        )
    });
    // `position` is the index in `Generated::methods`. There the `decide` of a `prefix`, `any` or
    // `fallback` voter comes before the methods for `type_attrs`.
    let unlisted = arguments
        .selectors
        .iter()
        .filter(|(_, selector)| !matches!(selector, Selector::Listed(_)))
        .count();
    for ((listed, subject), position) in on_values.chain(on_types).zip(unlisted..) {
        let Some((constant, text)) = listed.constant() else {
            continue;
        };
        if seen.contains(&constant) {
            continue;
        }
        let doc = format!("The attribute `{}`.", text.token());
        let (ty, value) = match &subject {
            Some(subject) => (
                quote!(#runtime::TypedAttribute<#subject>),
                quote!(#runtime::__private::constant::<Self, _, #position>(#text)),
            ),
            None => (quote!(&'static #runtime::__private::str), quote!(#text)),
        };
        constants.extend(quote!(#[doc = #doc] #visibility const #constant: #ty = #value;));
        seen.push(constant);
    }
    let (parameters, type_arguments, bounds) = item.generics.split_for_impl();
    quote!(impl #parameters #name #type_arguments #bounds { #constants })
}

fn support(model: &Model) -> TokenStream {
    let arguments = &model.arguments;
    let runtime = &arguments.runtime;
    let names = |listed: &[Listed]| {
        let names = listed.iter().map(|attribute| match attribute {
            Listed::Text(text) => text.to_token_stream(),
            Listed::Path(path) => {
                quote_spanned!(generated_at(path.span())=> #runtime::Attribute::name(&#path))
            }
        });
        quote!(&[#(#names),*])
    };
    let mut support = match arguments.selectors.last() {
        Some((_, Selector::Listed(listed))) => {
            let names = names(listed);
            quote!(#runtime::__private::listed(#names))
        }
        Some((_, Selector::Prefix(prefix))) => quote!(#runtime::Support::prefix(#prefix)),
        Some((_, Selector::Any)) => quote!(#runtime::Support::any()),
        Some((_, Selector::Fallback)) => quote!(#runtime::Support::fallback()),
        None => quote!(#runtime::__private::listed(&[])),
    };
    if let Some((_, listed)) = &arguments.type_attrs {
        let names = names(listed);
        support = quote!(#runtime::__private::with_type_attributes(#support, #names));
    }
    if let Some(object) = arguments.trait_object() {
        support = quote!(#runtime::__private::with_trait::<#object>(#support));
    }
    for listed in arguments.listed_types() {
        support = quote!(#runtime::__private::with_listed_type::<#listed>(#support));
    }
    support.extend(
        arguments
            .priority
            .as_ref()
            .map(|priority| quote!(.priority(#priority))),
    );
    support.extend(arguments.is_veto.then(|| quote!(.veto())));
    support
}

fn methods(model: &Model) -> TokenStream {
    let Model {
        item, arguments, ..
    } = model;
    let (name, runtime) = (&item.ident, &arguments.runtime);
    let private = quote!(#runtime::__private);
    let no_subject = quote!(#private::as_value::<#private::NoSubject>);
    let subject = match (arguments.trait_object(), &arguments.subject) {
        // `&dyn Trait` in a signature has a shorter bound than the `'static` of the registered type.
        (Some(object), _) => {
            quote!(#private::reader(|given| #private::as_trait::<#object>(given).map(|subject| subject as &(#object))))
        }
        (None, Some(subject)) => quote!(#private::as_value::<#subject>),
        (None, None) => no_subject.clone(),
    };
    let mut called = Vec::new();
    for (key, selector) in &arguments.selectors {
        let (caller, span) = match selector {
            Selector::Listed(listed) => {
                let methods = listed
                    .iter()
                    .filter_map(|listed| arguments.method_of(listed));
                called.extend(methods.map(|method| ("call", method, &subject)));
                continue;
            }
            Selector::Prefix(prefix) => ("call", prefix.span()),
            Selector::Any if arguments.is_veto => ("call_any_veto", key.span()),
            Selector::Any => ("call_any", key.span()),
            Selector::Fallback => ("call_fallback", key.span()),
        };
        called.push((caller, Ident::new("decide", span), &subject));
    }
    let on_values = called.len();
    let on_types = arguments
        .listed_for_the_type()
        .filter_map(|listed| arguments.method_of(listed));
    called.extend(on_types.map(|method| ("call", method, &no_subject)));

    let calls = called.iter().enumerate().map(|(position, (caller, method, subject))| {
        let span = generated_at(method.span());
        let private = runtime.private_at(method.span());
        let (caller, method) = (
            Ident::new(caller, span),
            Ident::new(&method.to_string(), span),
        );
        let voter = match model.fields.is_empty() {
            true => quote!(__VOTER),
            false => quote_spanned!(span=> #private::as_voter::<#name>(given)),
        };
        let mut name = name.clone();
        name.set_span(name.span().located_at(span));
        let types = arguments.listed_types();
        let call = match types.is_empty() || position >= on_values {
            true => quote_spanned!(span=> #private::#caller(#voter, #subject, #name::#method, given)),
            false => quote_spanned! {span=>
                #(if #private::is_about::<#types>(given) {
                    #private::#caller(#voter, #private::as_value::<#types>, #name::#method::<#types>, given)
                } else)* {
                    #private::of_an_unlisted_type()
                }
            },
        };
        quote_spanned!(span=> #private::compile(&|given| #call))
    });
    // An inherent method wins over a trait's constant, so these are reached only if one is missing.
    let missing = BTreeSet::from_iter(
        called
            .iter()
            .map(|(_, method, _)| format_ident!("{method}", span = Span::mixed_site())),
    );
    let only_value = model
        .fields
        .is_empty()
        .then(|| quote!(const __VOTER: #private::Option<&#name> = #private::Some(&#name {});));
    quote_spanned! {Span::mixed_site()=> {
        #only_value
        #(enum #missing {})*
        trait __Fallback {
            #(const #missing: #runtime::__private::Missing<#missing> = #runtime::__private::Missing::METHOD;)*
        }
        impl __Fallback for #name {}
        &[#(#calls),*]
    }}
}

fn wire(model: &Model) -> TokenStream {
    let (name, runtime) = (&model.item.ident, &model.arguments.runtime);
    let private = quote!(#runtime::__private);
    let mut lookups = TokenStream::new();
    let mut initialisers = TokenStream::new();
    for (index, field) in model.fields.iter().enumerate() {
        let (member, span) = (&field.member, generated_at(field.ty.span()));
        let value = if field.default.is_some() {
            let private = runtime.private_at(field.ty.span());
            quote_spanned!(span=> #private::Default::default())
        } else {
            // All fields are looked up before any is unwrapped, so that all missing ones are reported.
            let (local, label) = (
                format_ident!("field_{index}", span = span),
                member.to_token_stream().to_string(),
            );
            lookups.extend(quote_spanned!(span=> let #local = _wiring.field(#label);));
            quote_spanned!(span=> #local?)
        };
        initialisers.extend(quote!(#member: #value,));
    }
    quote_spanned! {Span::mixed_site()=>
        #private::Some(|_wiring| {
            #lookups
            #private::Some(#private::Box::new(#name { #initialisers }))
        })
    }
}
