//! `#[derive(Granted)]`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::parse::ParseStream;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Expr, Fields, LitStr, Token, Type};

use crate::arguments::{CRATE, Usage, read_list, skip_past_comma};
use crate::errors::Errors;
use crate::runtime::{Runtime, generated_at};

const KNOWN: [Usage; 4] = [
    ("hide", "hide"),
    ("hide_unless", "hide_unless = \"VIEW\""),
    ("message", "message = \"...\""),
    CRATE,
];
const NO_ATTRIBUTE: &str = "name the attribute to check first, as in `#[granted(\"EDIT\")]`";

#[derive(Default)]
struct Arguments {
    attribute: Option<Expr>,
    hides: bool,
    hide_unless: Option<Expr>,
    message: Option<LitStr>,
    runtime: Runtime,
}

impl Arguments {
    fn read(&mut self, input: ParseStream, errors: &mut Errors) {
        let is_an_option = input.peek2(Token![=])
            || input.fork().parse::<Expr>().is_ok_and(
                |first| matches!(first, Expr::Path(first) if first.path.is_ident("hide")),
            );
        if !is_an_option && !input.is_empty() {
            self.attribute = errors.keep(input.parse());
            skip_past_comma(input);
        }
        read_list(input, &KNOWN, errors, |argument| {
            match argument.name {
                "hide" => self.hides = true,
                "hide_unless" => self.hide_unless = Some(argument.value()?),
                "message" => self.message = Some(argument.value()?),
                _ => self.runtime = argument.runtime()?,
            }
            Ok(())
        });
    }
}

fn subject_of(item: &DeriveInput) -> Option<&Type> {
    match &item.data {
        Data::Struct(data) if item.generics.params.is_empty() => match &data.fields {
            Fields::Unnamed(fields) if fields.unnamed.len() == 1 => Some(&fields.unnamed[0].ty),
            _ => None,
        },
        _ => None,
    }
}

pub(crate) fn derive(item: &DeriveInput) -> TokenStream {
    let (mut errors, mut arguments) = (Errors::default(), Arguments::default());
    let mut helpers = item
        .attrs
        .iter()
        .filter(|attribute| attribute.path().is_ident("granted"));
    if let Some(helper) = helpers.next() {
        let parsed = helper.parse_args_with(|input: ParseStream| {
            arguments.read(input, &mut errors);
            Ok(())
        });
        if errors.is_empty() {
            errors.keep(parsed);
        }
    }
    if let Some(second) = helpers.next() {
        errors.at(
            second,
            "an extractor checks one attribute; remove this, and guard the handler for another",
        );
    }
    if let (true, Some(visible)) = (arguments.hides, &arguments.hide_unless) {
        errors.at(
            visible,
            "`hide` already hides every denial; keep one of `hide` and `hide_unless`",
        );
    }
    match (subject_of(item), &arguments.attribute) {
        (Some(subject), Some(attribute)) if errors.is_empty() => return expand(item, subject, attribute, &arguments),
        (None, _) => errors.at(&item.ident, "`Granted` is derived for a struct around one subject, such as `struct Editable(Post);`"),
        (_, None) if errors.is_empty() => errors.at(&item.ident, NO_ATTRIBUTE),
        _ => {}
    }
    quote!(#errors)
}

fn expand(
    item: &DeriveInput,
    subject: &Type,
    attribute: &Expr,
    arguments: &Arguments,
) -> TokenStream {
    let (name, runtime) = (&item.ident, &arguments.runtime);
    let (private, label) = (quote!(#runtime::__private), name.to_string());
    let target = quote!(<#subject as #runtime::Subject>::Target);
    let text = |attribute: &Expr| {
        let private = runtime.private_at(attribute.span());
        quote_spanned!(generated_at(attribute.span())=> #private::attribute_on::<#target, _>(&#attribute))
    };
    let hide = match &arguments.hide_unless {
        Some(visible) => {
            let visible = text(visible);
            quote!(Unless(#visible))
        }
        None if arguments.hides => quote!(Always),
        None => quote!(Never),
    };
    let message = arguments
        .message
        .as_ref()
        .map_or_else(|| quote!(None), |message| quote!(Some(#message)));
    let (asked, checked) = (
        arguments.hide_unless.iter().chain([attribute]),
        text(attribute),
    );
    quote_spanned! {Span::mixed_site()=>
        #[automatically_derived]
        impl<__S> #private::FromRequestParts<__S> for #name
        where
            __S: ::core::marker::Send + ::core::marker::Sync,
            #subject: #runtime::integration::axum::FromPath<__S>,
        {
            type Rejection = #private::Response;

            async fn from_request_parts(parts: &mut #private::Parts, state: &__S) -> #private::Result<Self, #private::Response> {
                static SITE: #private::GuardSite = #private::GuardSite {
                    module: #private::module_path!(),
                    function: #label,
                    path: ::core::any::type_name::<#name>,
                    is_extractor: true,
                    is_opaque: false,
                    file: #private::file!(),
                    line: #private::line!(),
                    attributes: &[#(#private::Demanded::Computed(|| #private::demand_on::<#target>(&#asked))),*],
                    expression: #private::None,
                    combine: #private::Combine::All,
                    has_subject: true,
                    is_async: true,
                    may_be_ambient: false,
                    message: #private::#message,
                    status: #private::None,
                };
                #private::submit!(#private::LinkedGuard(&SITE));
                #private::extract_granted(&SITE, (#checked, #private::Hide::#hide), parts, state).await.map(Self)
            }
        }
    }
}
