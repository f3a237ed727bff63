//! The statement that a guard puts before a body.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::body::MARKER;
use super::model::Guard;
use super::parameters::{Parameter, Reach};
use super::signature::{Function, mentions};
use crate::runtime::generated_at;

pub(super) fn check(guard: &Guard, function: &Function) -> TokenStream {
    let runtime = &guard.runtime;
    let private = quote!(#runtime::__private);
    let marker = Ident::new(MARKER, Span::mixed_site());
    let site = site(guard, function);

    let subject = guard
        .subject
        .as_ref()
        .map_or_else(|| quote!(()), ToTokens::to_token_stream);
    let subject = reach(guard, "target", &subject);
    let source = source(guard, function);
    let attributes = guard.attributes.iter().map(|attribute| {
        let private = runtime.private_at(attribute.span());
        quote_spanned!(generated_at(attribute.span())=> #private::attribute_for(subject, &#attribute))
    });
    let arguments =
        quote_spanned!(Span::mixed_site()=> &__ASSIZE_SITE, source, subject, [#(#attributes),*]);
    let outcome = if function.is_async {
        quote!(#private::check_async(#arguments).await)
    } else {
        quote!(#private::check(#arguments))
    };
    let refuse = {
        let private = runtime.private_at(function.return_span);
        quote_spanned!(generated_at(function.return_span)=> #private::refuse(denied))
    };

    // `match` keeps the temporaries of both expressions alive during the check, and no longer.
    quote_spanned! {Span::mixed_site()=>
        let #marker: () = {
            static __ASSIZE_SITE: #private::GuardSite = #site;
            #private::submit!(#private::LinkedGuard(&__ASSIZE_SITE));
            let outcome = match (#source, #subject) {
                (source, subject) => #outcome,
            };
            if let #private::Err(denied) = outcome {
                return #refuse;
            }
        };
    }
}

fn source(guard: &Guard, function: &Function) -> TokenStream {
    let runtime = &guard.runtime;
    let first = match &function.security {
        Some(security) => reach(guard, "given", security),
        None => ambient(guard, function),
    };
    if function.parameters.is_empty() {
        return first;
    }
    let private = quote!(#runtime::__private);
    let others = function
        .parameters
        .iter()
        .map(|Parameter { conditions, reach }| {
            let Reach { variables, whole } = reach;
            let whole = whole.iter();
            quote_spanned! {Span::mixed_site()=>
                #(#conditions)*
                let source = source.and(
                    #private::Source::Ambient
                        #(.and(#private::Parameter(&#variables).__security()))*
                        #(.bound_from::<#whole>())*
                );
            }
        });
    quote_spanned! {Span::mixed_site()=> {
        #[allow(unused_imports)]
        use #private::PlainParameter as _;
        let source = #first;
        #(#others)*
        source
    }}
}

/// Does not compile if a parameter is a `Security` under another name.
fn ambient(guard: &Guard, function: &Function) -> TokenStream {
    let runtime = &guard.runtime;
    let probes = function.possible_aliases.iter().map(|ty| {
        let private = runtime.private_at(ty.span());
        quote_spanned!(generated_at(ty.span())=> #private::no_security(#private::Probe::<#ty>::FINDS);)
    });
    quote! {{
        #[allow(unused_imports)]
        use #runtime::__private::OtherParameter as _;
        #(#probes)*
        #runtime::__private::Source::Ambient
    }}
}

/// `helper(&expr)`, with errors on `expr`.
fn reach(guard: &Guard, helper: &str, expr: &TokenStream) -> TokenStream {
    let span = generated_at(expr.span());
    let (private, helper) = (
        guard.runtime.private_at(expr.span()),
        Ident::new(helper, span),
    );
    quote_spanned!(span=> #private::#helper(&(#expr)))
}

fn site(guard: &Guard, function: &Function) -> TokenStream {
    let runtime = &guard.runtime;
    let private = quote!(#runtime::__private);
    let is_nameable =
        |attribute: &&syn::Expr| !mentions(attribute.to_token_stream(), &function.generic_names);
    let demands = guard
        .attributes
        .iter()
        .filter(is_nameable)
        .map(|attribute| {
            let private = runtime.private_at(attribute.span());
            quote_spanned!(generated_at(attribute.span())=> #private::demand(&#attribute))
        });
    let optional = |value: Option<TokenStream>| match value {
        Some(value) => quote!(#private::Some(#value)),
        None => quote!(#private::None),
    };
    let name = function.name.unraw().to_string();
    let combine = if guard.any_will_do {
        quote!(Any)
    } else {
        quote!(All)
    };
    let (has_subject, is_async) = (guard.subject.is_some(), function.is_async);
    let may_be_ambient = function.security.is_none();
    let message = optional(guard.message.as_ref().map(ToTokens::to_token_stream));
    let status = optional(guard.status.as_ref().map(ToTokens::to_token_stream));
    quote! {
        #private::GuardSite {
            module: #private::module_path!(),
            function: #name,
            file: #private::file!(),
            line: #private::line!(),
            attributes: &[#(|| #demands),*],
            combine: #private::Combine::#combine,
            has_subject: #has_subject,
            is_async: #is_async,
            may_be_ambient: #may_be_ambient,
            message: #message,
            status: #status,
        }
    }
}
