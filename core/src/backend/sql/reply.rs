//! The whole reply to one statement.

use futures_util::{Stream, TryStreamExt};
use sqlx::Either;

pub(super) struct Reply<Row, Outcome> {
    pub(super) rows: Vec<Row>,
    pub(super) outcome: Outcome,
}

impl<Row, Outcome: Default> Default for Reply<Row, Outcome> {
    fn default() -> Self {
        Self {
            rows: Vec::new(),
            outcome: Outcome::default(),
        }
    }
}

/// Reads what `fetch_many` gives. When SQLite's driver thread dies, the stream just ends, which
/// `fetch_all` takes for no rows and `execute` for success. Only a finished statement has an outcome.
pub(super) async fn read<Row, Outcome>(
    mut stream: impl Stream<Item = sqlx::Result<Either<Outcome, Row>>> + Unpin,
) -> sqlx::Result<Reply<Row, Outcome>> {
    let (mut rows, mut outcome) = (Vec::new(), None);
    while let Some(part) = stream.try_next().await? {
        match part {
            Either::Left(finished) => outcome = Some(finished),
            Either::Right(row) => rows.push(row),
        }
    }
    let outcome = outcome.ok_or(sqlx::Error::WorkerCrashed)?;
    Ok(Reply { rows, outcome })
}

#[cfg(test)]
mod tests {
    use futures_util::stream;

    use super::*;

    #[tokio::test]
    async fn a_reply_that_breaks_off_is_an_error() {
        let rows_of = async |parts: Vec<Either<(), u8>>| {
            let reply = read(stream::iter(parts.into_iter().map(Ok))).await;
            reply.ok().map(|reply| reply.rows)
        };
        assert_eq!(rows_of(vec![]).await, None);
        assert_eq!(rows_of(vec![Either::Right(1)]).await, None);
        assert_eq!(rows_of(vec![Either::Left(())]).await, Some(vec![]));
    }
}
