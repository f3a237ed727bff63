//! Tests that build their authorizers with `Authorizer::manual()`, and so can share one program
//! whatever voters and guards they declare.

mod conditions;
mod conformance;
mod engine;
mod fields;
mod loading;
mod relations;
mod repository;
