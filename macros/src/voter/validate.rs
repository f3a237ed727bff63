//! Finds a voter's mistakes before anything is generated.

use quote::ToTokens;
use syn::{Data, Type};

use super::NOT_A_STRUCT;
use super::model::{Listed, Model, Selector};
use crate::errors::Errors;

pub(super) fn check(model: &Model, errors: &mut Errors) {
    let Model {
        item,
        arguments,
        fields,
    } = model;
    match &item.data {
        Data::Struct(_) => {}
        Data::Enum(data) => errors.at(data.enum_token, NOT_A_STRUCT),
        Data::Union(data) => errors.at(data.union_token, NOT_A_STRUCT),
    }
    if !item.generics.params.is_empty() {
        errors.at(
            &item.generics,
            "a voter is registered at link time, so it cannot be generic; \
             use a concrete field such as `Arc<dyn Store>`, or write `impl Voter` by hand",
        );
    }

    // Do not report that `attrs` is missing if it may only be misspelt.
    if arguments.selectors.is_empty() && arguments.type_attrs.is_none() && errors.is_empty() {
        errors.at(
            &item.ident,
            "say what this voter answers: `#[voter(attrs = [\"VIEW\"])]`, `#[voter(prefix = \"PLAN_\")]` or `#[voter(any)]`",
        );
    }
    if let [(first, _), (second, _), ..] = arguments.selectors.as_slice() {
        errors.at(
            second,
            format!("`{second}` conflicts with `{first}`; keep one, or write two voters"),
        );
    }
    for (key, selector) in &arguments.selectors {
        match selector {
            Selector::Listed(listed) if listed.is_empty() => {
                errors.at(
                    key,
                    "`attrs` is empty; list at least one attribute, as in `attrs = [\"VIEW\"]`",
                );
            }

            Selector::Prefix(prefix) if prefix.value().is_empty() => {
                errors.at(
                    prefix,
                    "an empty prefix matches every attribute; write `any` if you mean that",
                );
            }
            Selector::Fallback if arguments.is_veto => errors.at(
                key,
                "a veto that is left out where another voter answers would let people in; write `any, veto`",
            ),
            Selector::Listed(_) | Selector::Prefix(_) | Selector::Any | Selector::Fallback => {}
        }
    }
    let listed = Vec::from_iter(arguments.listed().chain(arguments.listed_for_the_type()));
    check_listed(&listed, arguments.decide.is_some(), errors);
    match &arguments.type_attrs {
        Some((key, listed)) if listed.is_empty() => {
            errors.at(key, "`type_attrs` is empty; list at least one attribute, as in `type_attrs = [\"CREATE\"]`");
        }
        Some((key, _)) if arguments.subject.is_none() && errors.is_empty() => {
            errors.at(
                key,
                "`type_attrs` are asked about a type; name it, as in `subject = Post`",
            );
        }
        _ => {}
    }
    if let Some((key, types)) = &arguments.types
        && (types.is_empty() || arguments.trait_object().is_none())
    {
        errors.at(
            key,
            "`types` lists the subjects that are marked with a trait, as in `subject = dyn Tenanted, types = [Post, Comment]`",
        );
    }
    if let Some(flag) = arguments
        .decide
        .as_ref()
        .filter(|_| listed.is_empty() && errors.is_empty())
    {
        errors.at(
            flag,
            "a voter without a list of attributes always calls `decide`; remove this flag",
        );
    }

    if let Some(subject) = arguments
        .subject
        .as_ref()
        .filter(|subject| is_wrapper(subject))
    {
        errors.at(
            subject,
            "name the plain type, as in `subject = Post`: checks look through pointers \
             and take no `Option`, so this voter would never be asked",
        );
    }
    if arguments.is_manual {
        for default in fields.iter().filter_map(|field| field.default.as_ref()) {
            errors.at(
                default,
                "the fields of a `manual` voter are not wired; remove `default` or `manual`",
            );
        }
    }
}

fn check_listed(listed: &[&Listed], has_one_method: bool, errors: &mut Errors) {
    let written = |attribute: &Listed| attribute.to_token_stream().to_string();
    for (index, attribute) in listed.iter().enumerate() {
        let Some(method) = attribute.method() else {
            if !has_one_method {
                errors.at(attribute, "no method can be named after this attribute; give it letters or digits, as in \"VIEW\"");
            }
            continue;
        };
        match listed[..index]
            .iter()
            .find(|earlier| earlier.method().as_ref() == Some(&method))
        {
            Some(earlier) if written(earlier) == written(attribute) => {
                errors.at(
                    attribute,
                    format!("{} is listed twice; remove one", written(attribute)),
                );
            }
            Some(earlier) if has_one_method => errors.at(
                attribute,
                format!(
                    "{} and {} would have constants of one name; rename one",
                    written(earlier),
                    written(attribute)
                ),
            ),
            Some(earlier) => errors.at(
                attribute,
                format!(
                    "{} and {} would both call `{method}`; rename one",
                    written(earlier),
                    written(attribute)
                ),
            ),
            None => {}
        }
    }
}

fn is_wrapper(subject: &Type) -> bool {
    match subject {
        Type::Group(group) => is_wrapper(&group.elem),
        Type::Paren(paren) => is_wrapper(&paren.elem),
        Type::Reference(_) => true,
        Type::Path(ty) => ty.path.segments.last().is_some_and(|last| {
            !last.arguments.is_none()
                && ["Box", "Arc", "Rc", "Option", "Foreign"]
                    .iter()
                    .any(|name| last.ident == name)
        }),
        _ => false,
    }
}
