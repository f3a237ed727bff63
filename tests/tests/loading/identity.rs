//! Two loaders of one type never share an answer.

use std::collections::HashMap;
use std::sync::Arc;

use assize::prelude::*;
use assize::{BatchLoader, BoxError};
use assize_tests::login;

use crate::loading::app::Table;

#[derive(Subject, Clone, Copy, Debug, PartialEq)]
struct Record {
    tenant: usize,
    id: u32,
}

#[voter(attrs = ["POOLED", "TEMPORARY", "BOXED"], subject = Record, manual)]
struct Tenants(Vec<Arc<Table>>);

fn table_of(tenant: usize) -> Table {
    Table::of_every(tenant as u32 + 2)
}

impl Tenants {
    async fn can_pooled(
        &self,
        _: &dyn User,
        record: &Record,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx.load(&self.0[record.tenant], record.id).await?.is_some())
    }

    /// Uses a temporary loader for each tenant in turn, so that they share a memory address.
    async fn can_temporary(
        &self,
        _: &dyn User,
        record: &Record,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        let mut found = None;
        for tenant in 0..=record.tenant {
            found = cx.load(&table_of(tenant), record.id).await?;
        }
        Ok(found.is_some())
    }

    async fn can_boxed(
        &self,
        _: &dyn User,
        record: &Record,
        cx: &Context<'_>,
    ) -> Result<bool, BoxError> {
        Ok(cx
            .load(&Arc::new(table_of(record.tenant)), record.id)
            .await?
            .is_some())
    }
}

#[test]
fn memory_is_linear_even_with_a_loader_for_each_item() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let security = Authorizer::manual()
        .voter(Tenants(Vec::new()))
        .build()
        .unwrap()
        .security(login("user", &[]));
    let [few, many] = [500, 2000].map(|count| {
        let list =
            security.try_filter_async("BOXED", (0..count).map(|id| Record { tenant: 0, id }));
        allocation_counter::measure(|| drop(runtime.block_on(list).unwrap())).bytes_max
    });
    assert!(many < few * 5, "{few} and {many} bytes");
}

#[tokio::test]
async fn each_tenant_gets_the_answers_of_its_own_loader() {
    let pools = Vec::from_iter((0..3).map(|tenant| Arc::new(table_of(tenant))));
    let plain = Authorizer::manual()
        .voter(Tenants(pools.clone()))
        .build()
        .unwrap()
        .security(login("user", &[]));
    let records = Vec::from_iter((0..36).map(|n| Record {
        tenant: n % 3,
        id: n as u32 / 3,
    }));
    let is_there = |record: &Record| record.id.is_multiple_of(record.tenant as u32 + 2);
    let expected = Vec::from_iter(records.iter().copied().filter(is_there));

    for security in [plain.cached(), plain] {
        for attribute in ["POOLED", "TEMPORARY", "BOXED"] {
            assert_eq!(
                *security
                    .try_filter_async(attribute, records.clone())
                    .await
                    .unwrap(),
                expected,
                "{attribute}"
            );
            for record in &records {
                assert_eq!(
                    security.is_granted_async(attribute, record).await,
                    is_there(record),
                    "{attribute} {record:?}"
                );
            }
        }
        assert_eq!(pools[1].queries()[0], 12);
    }
}

/// Wraps a `Table` at the same memory address, and returns only its even rows.
#[repr(transparent)]
struct EvenRows(Table);

#[assize::async_trait]
impl BatchLoader for EvenRows {
    type Key = u32;
    type Value = u32;

    async fn load(&self, keys: &[u32]) -> Result<HashMap<u32, u32>, BoxError> {
        let mut rows = self.0.load(keys).await?;
        rows.retain(|key, _| key % 2 == 0);
        Ok(rows)
    }
}

#[voter(attrs = ["VIEW", "DELETE"], subject = Record, manual)]
struct ByFact;

impl ByFact {
    async fn has(
        rows: &dyn BatchLoader<Key = u32, Value = u32>,
        id: u32,
        cx: &Context<'_>,
    ) -> bool {
        cx.load(rows, id).await.unwrap().is_some()
    }

    async fn can_view(&self, _: &dyn User, record: &Record, cx: &Context<'_>) -> bool {
        Self::has(&cx.get::<EvenRows>().unwrap().0, record.id, cx).await
    }

    async fn can_delete(&self, _: &dyn User, record: &Record, cx: &Context<'_>) -> bool {
        Self::has(cx.get::<EvenRows>().unwrap(), record.id, cx).await
    }
}

#[tokio::test]
async fn a_loader_and_its_wrapper_at_one_address_share_nothing() {
    let authorizer = Authorizer::manual().voter(ByFact).build().unwrap();
    let plain = authorizer.security(login("user", &[]).with(EvenRows(Table::of_every(1))));
    let odd = Record { tenant: 0, id: 1 };
    for security in [plain.cached(), plain] {
        assert!(security.is_granted_async("VIEW", &odd).await);
        assert!(!security.is_granted_async("DELETE", &odd).await);
        let both = security.permissions_async(&odd).await.unwrap();
        assert_eq!(
            Vec::from_iter(both.iter()),
            [("DELETE", false), ("VIEW", true)]
        );
    }
}
