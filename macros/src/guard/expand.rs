//! The statement that a guard puts before a body.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;
use syn::ext::IdentExt;
use syn::spanned::Spanned;

use super::body::{ANSWER, MARKER};
use super::model::Guard;
use super::parameters::{Parameter, Reach};
use super::sharing::{MAY_BE_AMBIENT, NAMED, UNNAMED};
use super::signature::{Function, ImplResponse, mentions};
use crate::runtime::generated_at;

pub(super) fn check(guard: &Guard, function: &Function) -> TokenStream {
    let runtime = &guard.runtime;
    let private = quote!(#runtime::__private);
    let marker = Ident::new(MARKER, Span::mixed_site());
    let site = site(guard, function);

    let subject = match (&guard.subject, &guard.subject_type) {
        (Some(subject), _) => subject.to_token_stream(),
        (_, Some(ty)) => quote_spanned!(generated_at(ty.span())=> #runtime::TypeOf::<#ty>::new()),
        (None, None) => quote!(()),
    };
    let subject_span = subject.span();
    let subject = call_helper(guard, "target", &subject);
    let source = source(guard, function);
    let source = match guard.security {
        Some(_) => {
            let named = Ident::new(NAMED, Span::call_site());
            quote!(#private::#named(#source))
        }
        None => {
            let unnamed = Ident::new(UNNAMED, Span::call_site());
            quote!(#private::#unnamed(#source, &[]))
        }
    };
    let attributes = guard.attributes.iter().map(|attribute| {
        let private = runtime.private_at(attribute.span());
        match attribute {
            // Only the methods of a voter for one type of subject have an index, so only a guard
            // with a subject can cache one.
            Expr::Lit(text) if guard.has_subject() && guard.attributes.len() == 1 => quote_spanned! {Span::mixed_site()=> {
                static __ASSIZE_INDEX: #private::MethodIndex = #private::MethodIndex::unassigned();
                #private::literal_at(#text, &__ASSIZE_INDEX)
            }},
            Expr::Lit(text) => quote!(#private::literal(#text)),
            _ => quote_spanned!(generated_at(attribute.span())=> #private::attribute_for(subject, &#attribute)),
        }
    });
    let (checker, asked) = match &guard.expression {
        None => {
            let (private, span) = (runtime.private_at(subject_span), generated_at(subject_span));
            let asked = match function.is_async {
                true => quote_spanned!(span=> #private::erase_shared(subject), [#(#attributes),*]),
                false => quote_spanned!(span=> #private::erase(subject), &[#(#attributes),*]),
            };
            (quote!(#private::), asked)
        }
        Some(expression) => {
            let reader = Ident::new(
                if expression.reads_the_object {
                    "read"
                } else {
                    "unread"
                },
                generated_at(subject_span),
            );
            let private = runtime.private_at(subject_span);
            (
                quote_spanned!(Span::mixed_site()=> __ASSIZE_EXPRESSION.),
                quote_spanned!(generated_at(subject_span)=> subject, #private::expression::#reader(subject)),
            )
        }
    };
    let arguments = quote_spanned!(Span::mixed_site()=> &__ASSIZE_SITE, source, #asked);
    let entered = quote_spanned!(Span::mixed_site()=> #private::enter(&__ASSIZE_SITE, source));
    let outcome = match (function.is_async, guard.attributes.len()) {
        (true, _) => quote!(#entered.if_passed(#checker check_async(#arguments).await)),
        (false, 1) => quote!(#private::check_one(#arguments)),
        (false, _) => quote!(#entered.if_passed(#checker check(#arguments))),
    };
    let parsed = guard.expression.as_ref().map(|_| {
        quote_spanned!(Span::mixed_site()=> static __ASSIZE_EXPRESSION: #private::expression::Parsed = #private::expression::Parsed::new();)
    });
    let notice = (function.may_be_a_handler && function.impl_response.is_none()).then(|| {
        quote_spanned! {Span::mixed_site()=>
            #[allow(unused_imports)]
            use #private::Unnoticed as _;
            let shape = #private::Shape::UNKNOWN;
            if let #private::Some(never) = shape.nothing() {
                return never;
            }
            shape.notice(&denied);
        }
    });
    let refuse = {
        let private = runtime.private_at(function.return_span);
        quote_spanned!(generated_at(function.return_span)=> #private::refuse(denied))
    };
    // `match` keeps the temporaries of both expressions alive during the check, and no longer.
    let mut block = quote_spanned! {Span::mixed_site()=> {
        static __ASSIZE_SITE: #private::GuardSite = #site;
        #parsed
        #private::submit!(#private::LinkedGuard(&__ASSIZE_SITE));
        let outcome = match (#source, #subject) {
            (source, subject) => #outcome,
        };
        match outcome {
            #private::Ok(entered) => entered,
            #private::Err(denied) => {
                #notice
                return #refuse;
            }
        }
    }};
    if guard.expression.is_some() {
        block = quote!(#private::with_expressions!(#block));
    }
    quote_spanned!(Span::mixed_site()=> let #marker: #private::Entered = #block;)
}

/// Runs the guards and `body` as a `Result`, and then makes one response of either outcome.
pub(super) fn respond(
    guard: &Guard,
    function: &Function,
    check: &TokenStream,
    body: &TokenStream,
) -> TokenStream {
    let runtime = &guard.runtime;
    let (private, answer) = (
        quote!(#runtime::__private),
        Ident::new(ANSWER, Span::mixed_site()),
    );
    let run = |code: TokenStream| {
        if function.is_async {
            quote!(async move { #code }.await)
        } else {
            quote!(#private::run(move || { #code }))
        }
    };
    let body = run(body.clone());
    let guarded = run(quote!(#check #private::Ok::<_, #runtime::AccessDenied>(#body)));
    let notice = function.may_be_a_handler.then(|| {
        quote_spanned! {Span::mixed_site()=>
            if let #private::Err(denied) = &#answer {
                shape.notice(denied);
            }
        }
    });
    let fallback = match function.impl_response {
        Some(ImplResponse::Error) => quote!(AnyErrorResponse),
        _ => quote!(AnyResponse),
    };
    let respond = quote_spanned!(generated_at(function.return_span)=> shape.respond(#answer));
    quote_spanned! {Span::mixed_site()=>
        let #answer = #guarded;
        {
            #[allow(unused_imports)]
            use #private::{#fallback as _, Unnoticed as _};
            let shape = #private::Shape::of(&#answer);
            #notice
            #respond
        }
    }
}

fn source(guard: &Guard, function: &Function) -> TokenStream {
    let runtime = &guard.runtime;
    let first = match &function.security {
        // In `given(&(expr))`, type inference would expect these kinds of expression to be a
        // `Security` itself, and reject a reference. `match` prevents that.
        Some(security)
            if matches!(
                guard.security,
                Some(Expr::Try(_) | Expr::Await(_) | Expr::If(_) | Expr::Match(_))
            ) =>
        {
            let (private, span) = (
                runtime.private_at(security.span()),
                generated_at(security.span()),
            );
            quote_spanned!(span=> match &(#security) { given => #private::given(given) })
        }
        Some(security) => call_helper(guard, "given", security),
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
            // Add the `allow` only where it is needed, because it is an error in a crate that
            // forbids the lint.
            let allow = variables
                .iter()
                .any(|name| name.to_string().starts_with('_'))
                .then(|| quote!(#[allow(clippy::used_underscore_binding)]));
            quote_spanned! {Span::mixed_site()=>
                #(#conditions)*
                #allow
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
fn call_helper(guard: &Guard, helper: &str, expr: &TokenStream) -> TokenStream {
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
        |attribute: &&Expr| !mentions(attribute.to_token_stream(), &function.generic_names);
    let demands = guard
        .attributes
        .iter()
        .filter(is_nameable)
        .map(|attribute| {
            let private = runtime.private_at(attribute.span());
            match guard.subject_type.as_ref().filter(|ty| !mentions(ty.to_token_stream(), &function.generic_names)) {
                Some(ty) => quote_spanned!(generated_at(attribute.span())=> #private::Demanded::Computed(|| #private::demand_on::<#runtime::TypeOf<#ty>>(&#attribute))),
                None if matches!(attribute, Expr::Lit(_)) => quote!(#private::Demanded::Literal(#attribute)),
                None => quote_spanned!(generated_at(attribute.span())=> #private::Demanded::Computed(|| #private::demand(&#attribute))),
            }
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
    let (has_subject, is_async) = (guard.has_subject(), function.is_async);
    let expression = optional(guard.expression.as_ref().map(|expression| {
        let text = &expression.text;
        quote!(#private::GuardExpression { text: #text, demands: #private::expression::demands })
    }));
    let current = [Ident::new("current", Span::call_site())];
    let may_be_ambient = match &function.security {
        Some(given) => mentions(given.clone(), &current).into_token_stream(),
        None => {
            let until_linked = Ident::new(MAY_BE_AMBIENT, Span::call_site());
            quote!(#private::#until_linked)
        }
    };
    let is_computed = |security: &Expr| {
        security
            .to_token_stream()
            .into_iter()
            .filter(|token| token.to_string() != "&")
            .count()
            > 1
    };
    let is_opaque = !guard
        .attributes
        .iter()
        .all(|attribute| is_nameable(&attribute))
        || guard.security.as_ref().is_some_and(is_computed);
    let message = optional(guard.message.as_ref().map(ToTokens::to_token_stream));
    let status = optional(guard.status.as_ref().map(ToTokens::to_token_stream));
    quote! {
        #private::GuardSite {
            module: #private::module_path!(),
            function: #name,
            path: #private::own_path!(),
            is_extractor: false,
            is_opaque: #is_opaque,
            file: #private::file!(),
            line: #private::line!(),
            attributes: &[#(#demands),*],
            expression: #expression,
            combine: #private::Combine::#combine,
            has_subject: #has_subject,
            is_async: #is_async,
            may_be_ambient: #may_be_ambient,
            message: #message,
            status: #status,
        }
    }
}
