//! What applications ask beyond one attribute on one value. Some guards here are wrong on purpose.

mod entities;
mod expressions;
mod handlers;
mod named_at_run_time;
mod overlaps;
mod parents;
mod traits;
mod types;

/// What the audit says of the guard on `function`, with every voter of this program counted.
fn audit_of(function: &str, builder: assize::AuthorizerBuilder) -> String {
    let error = builder.build().unwrap_err();
    error
        .problems()
        .filter(|problem| problem.contains(&format!("::{function} at")))
        .collect()
}
