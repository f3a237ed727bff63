//! What a guard needs to know about its function.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{
    Error, Expr, FnArg, GenericArgument, Ident, Pat, PatType, PathArguments, ReturnType, Signature,
    Type, TypeParamBound,
};

use super::body;
use super::model::Guard;
use super::parameters::{self, Parameter};

pub(super) struct Function {
    pub(super) name: Ident,
    pub(super) is_async: bool,
    pub(super) is_boxed_by_async_trait: bool,
    pub(super) return_span: Span,
    /// Which part of the return type is `impl IntoResponse`, if any. A refusal and the body's value
    /// must both fit that type.
    pub(super) impl_response: Option<ImplResponse>,
    /// Whether axum could call it: it is async, and owns all its parameters.
    pub(super) may_be_a_handler: bool,
    /// `None` for the ambient `Security`.
    pub(super) security: Option<TokenStream>,
    /// The parameters' types that could be another name for `Security`.
    pub(super) possible_aliases: Vec<Type>,
    /// Empty if the guard names its `Security`.
    pub(super) parameters: Vec<Parameter>,
    /// `Self` and the type parameters, which a static inside the function cannot name.
    pub(super) generic_names: Vec<Ident>,
}

#[derive(Clone, Copy)]
pub(super) enum ImplResponse {
    Response,
    Error,
}

const NO_RETURN: &str =
    "a guarded function must be able to refuse: return `Result<(), AccessDenied>`";

const A_FUTURE: &str = "a guard cannot refuse through a future that the function returns; write an `async fn`, \
                        and put `#[is_granted]` above a macro that rewrites it, such as `#[async_recursion]`";

/// Checks the signature and describes the function. Its only change to the signature is to name
/// parameters that are written as `_`.
pub(super) fn inspect(
    guard: &Guard,
    outer_generics: &[Ident],
    signature: &mut Signature,
    body: &Group,
) -> syn::Result<Function> {
    if let Some(constness) = signature.constness {
        return Err(Error::new_spanned(
            constness,
            "a guard runs at run time; remove `const`",
        ));
    }
    let is_boxed_by_async_trait = signature.asyncness.is_none()
        && signature
            .generics
            .lifetimes()
            .any(|parameter| parameter.lifetime.ident == "async_trait");
    let return_span = match &signature.output {
        ReturnType::Type(_, ty) if !is_boxed_by_async_trait => ty.span(),
        ReturnType::Type(..) if body::async_trait_returns_a_value(body) => signature.ident.span(),
        _ => return Err(Error::new_spanned(&signature.ident, NO_RETURN)),
    };
    if let ReturnType::Type(_, ty) = &signature.output
        && !is_boxed_by_async_trait
        && is_a_future(ty)
    {
        return Err(Error::new_spanned(&signature.ident, A_FUTURE));
    }
    check_names(guard, signature)?;

    let own_generics = signature
        .generics
        .type_params()
        .map(|parameter| parameter.ident.clone());
    let mut generic_names: Vec<_> = own_generics.chain(outer_generics.iter().cloned()).collect();
    generic_names.push(Ident::new("Self", Span::call_site()));
    Ok(Function {
        name: signature.ident.clone(),
        is_async: signature.asyncness.is_some() || is_boxed_by_async_trait,
        is_boxed_by_async_trait,
        return_span,
        impl_response: impl_response(&signature.output),
        may_be_a_handler: signature.asyncness.is_some()
            && signature.inputs.iter().all(|input| matches!(input, FnArg::Typed(typed) if !matches!(*typed.ty, Type::Reference(_)))),
        security: match &guard.security {
            Some(given) => Some(given.to_token_stream()),
            None => security_parameter(signature)?,
        },
        possible_aliases: signature.inputs.iter().filter_map(possible_alias).collect(),
        parameters: match &guard.security {
            Some(_) => Vec::new(),
            None => parameters::all(signature),
        },
        generic_names,
    })
}

fn is_a_future(ty: &Type) -> bool {
    let future = ["Future", "IntoFuture"].map(|name| Ident::new(name, Span::call_site()));
    let last = |path: &syn::Path| path.segments.last().map(|last| last.ident.clone());
    match ty {
        Type::Group(group) => is_a_future(&group.elem),
        Type::ImplTrait(ty) => ty.bounds.iter().any(|bound| {
            matches!(bound, TypeParamBound::Trait(bound) if last(&bound.path).is_some_and(|name| future.contains(&name)))
        }),
        Type::Path(path) => last(&path.path).is_some_and(|name| {
            name == "BoxFuture" || name == "LocalBoxFuture" || name == "Pin" && mentions(ty.to_token_stream(), &future)
        }),
        _ => false,
    }
}

fn impl_response(output: &ReturnType) -> Option<ImplResponse> {
    let ReturnType::Type(_, ty) = output else {
        return None;
    };
    let Type::Path(path) = &**ty else {
        return is_impl_into_response(ty).then_some(ImplResponse::Response);
    };
    let last = path
        .path
        .segments
        .last()
        .filter(|last| last.ident == "Result")?;
    let PathArguments::AngleBracketed(arguments) = &last.arguments else {
        return None;
    };
    matches!(arguments.args.iter().nth(1)?, GenericArgument::Type(error) if is_impl_into_response(error)).then_some(ImplResponse::Error)
}

fn is_impl_into_response(ty: &Type) -> bool {
    match ty {
        Type::Group(ty) => is_impl_into_response(&ty.elem),
        Type::Paren(ty) => is_impl_into_response(&ty.elem),
        Type::ImplTrait(ty) => ty.bounds.iter().any(|bound| {
            matches!(bound, TypeParamBound::Trait(bound) if bound.path.segments.last().is_some_and(|last| last.ident == "IntoResponse"))
        }),
        _ => false,
    }
}

fn possible_alias(input: &FnArg) -> Option<Type> {
    let mut ty = match input {
        FnArg::Receiver(receiver) => {
            return Some(syn::parse_quote_spanned!(receiver.span()=> Self));
        }
        FnArg::Typed(parameter) => &*parameter.ty,
    };
    loop {
        ty = match ty {
            Type::Group(group) => &group.elem,
            Type::Reference(reference) => &reference.elem,
            Type::Path(path)
                if path
                    .path
                    .segments
                    .iter()
                    .all(|segment| segment.arguments.is_none()) =>
            {
                return Some(ty.clone());
            }
            _ => return None,
        };
    }
}

fn check_names(guard: &Guard, signature: &Signature) -> syn::Result<()> {
    let mut bound = Vec::new();
    for input in &signature.inputs {
        match input {
            FnArg::Receiver(_) => bound.push("self".to_owned()),
            FnArg::Typed(parameter) => {
                bound.extend(bindings(&parameter.pat).iter().map(ToString::to_string))
            }
        }
    }
    let is_bound = |name: &Ident| bound.contains(&name.to_string());
    if let Some(name) = guard
        .attributes
        .iter()
        .filter_map(root_variable)
        .find(|name| is_bound(name))
    {
        let message = "a guard's attribute is fixed, so that it can be audited; \
                       for a parameter, call `security.deny_unless_granted(...)` in the body";
        return Err(Error::new_spanned(name, message));
    }
    let mut named = [&guard.subject, &guard.security]
        .into_iter()
        .flatten()
        .filter_map(root_variable);
    if let Some(name) = named.find(|name| !is_bound(name))
        && bound
            .iter()
            .any(|name| name.starts_with("__enum_dispatch_arg"))
    {
        let message = "`#[enum_dispatch]` copies this guard to a method whose parameters have other names; \
                       guard each implementation, or a function that calls this method";
        return Err(Error::new_spanned(name, message));
    }
    // `#[async_trait]` has moved patterns into the body; the compiler checks those names.
    let has_moved_patterns = bound.iter().any(|name| name.starts_with("__arg"));
    match guard.subject.as_ref().and_then(root_variable) {
        Some(name) if !is_bound(name) && !has_moved_patterns => {
            let hint = match bound.as_slice() {
                [] => "add it as one".to_owned(),
                names => format!("write one of `{}`, or a field of it", names.join("`, `")),
            };
            Err(Error::new_spanned(
                name,
                format!(
                    "`{name}` is not a parameter of `{}`; {hint}",
                    signature.ident
                ),
            ))
        }
        _ => Ok(()),
    }
}

/// The variable that an expression starts from. A name with a capital is a constant or a static.
fn root_variable(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Path(expr) => expr
            .path
            .get_ident()
            .filter(|name| !name.to_string().starts_with(char::is_uppercase)),
        Expr::Field(expr) => root_variable(&expr.base),
        Expr::Index(expr) => root_variable(&expr.expr),
        Expr::MethodCall(expr) => root_variable(&expr.receiver),
        Expr::Paren(expr) => root_variable(&expr.expr),
        Expr::Reference(expr) => root_variable(&expr.expr),
        Expr::Unary(expr) => root_variable(&expr.expr),
        _ => None,
    }
}

pub(super) fn bindings(pattern: &Pat) -> Vec<&Ident> {
    let mut names = Vec::new();
    let inner: Vec<&Pat> = match pattern {
        Pat::Ident(binding) => {
            names.push(&binding.ident);
            binding.subpat.iter().map(|(_, inner)| &**inner).collect()
        }
        Pat::Or(pattern) => pattern.cases.iter().take(1).collect(),
        Pat::Paren(pattern) => vec![&pattern.pat],
        Pat::Reference(pattern) => vec![&pattern.pat],
        Pat::Slice(pattern) => pattern.elems.iter().collect(),
        Pat::Struct(pattern) => pattern.fields.iter().map(|field| &*field.pat).collect(),
        Pat::Tuple(pattern) => pattern.elems.iter().collect(),
        Pat::TupleStruct(pattern) => pattern.elems.iter().collect(),
        _ => Vec::new(),
    };
    names.extend(inner.into_iter().flat_map(bindings));
    names
}

/// Any doubt is an error: falling back on the ambient `Security` could check the wrong user.
fn security_parameter(signature: &mut Signature) -> syn::Result<Option<TokenStream>> {
    let security = [Ident::new("Security", Span::call_site())];
    let generics = &signature.generics;
    if mentions(quote::quote!(#generics), &security)
        || mentions(generics.where_clause.to_token_stream(), &security)
    {
        let message = "a type parameter stands for a `Security`; tell the guard how to reach it, as in `security = name.borrow()`";
        return Err(Error::new_spanned(generics, message));
    }
    let mut candidates = signature.inputs.iter_mut().filter_map(|input| match input {
        FnArg::Typed(parameter) if mentions(parameter.ty.to_token_stream(), &security) => {
            Some(parameter)
        }
        _ => None,
    });
    let Some(PatType { pat, ty, .. }) = candidates.next() else {
        return Ok(None);
    };
    if let Some(second) = candidates.next() {
        let message =
            "two parameters hold a `Security`; choose one in the guard with `security = name`";
        return Err(Error::new_spanned(&second.ty, message));
    }
    if let Pat::Wild(wild) = &**pat {
        let name = Ident::new("security", Span::mixed_site().located_at(wild.span()));
        **pat = syn::parse_quote!(#name);
    }
    match &**pat {
        Pat::Ident(binding) if is_security(ty) => {
            let mut name = binding.ident.clone();
            if name.to_string().starts_with('_') {
                // Clippy objects to a use of `_security` unless it sees that a macro made it.
                name.set_span(Span::call_site().located_at(name.span()));
            }
            Ok(Some(name.to_token_stream()))
        }
        _ => Err(Error::new_spanned(
            ty,
            "this parameter wraps a `Security`; tell the guard how to reach it, as in `security = name`",
        )),
    }
}

pub(super) fn mentions(tokens: TokenStream, names: &[Ident]) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => names.contains(&name),
        TokenTree::Group(group) => mentions(group.stream(), names),
        _ => false,
    })
}

fn is_security(ty: &Type) -> bool {
    match ty {
        Type::Group(ty) => is_security(&ty.elem),
        Type::Paren(ty) => is_security(&ty.elem),
        Type::Reference(ty) => is_security(&ty.elem),
        Type::Path(ty) => ty
            .path
            .segments
            .last()
            .is_some_and(|last| last.ident == "Security"),
        _ => false,
    }
}
