//! The dispatch table, the counting of votes, and what happens when voters are wired wrongly.

mod counting;
mod delegation;
mod dispatch;
mod miswiring;
mod nested;
mod observing;
mod reasons;
mod unlisted;
mod unreachable;
