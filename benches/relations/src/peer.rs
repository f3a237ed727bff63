//! cedar, with the two queries that load its entities.

use std::collections::{HashMap, HashSet};

use assize::BoxError;
use cedar_policy::{
    Authorizer, Context, Decision, Entities, Entity, EntityId, EntityTypeName, EntityUid,
    PolicySet, Request, RestrictedExpression,
};

use crate::by_hand::Style;
use crate::database::Database;
use crate::voters::Document;

pub struct Cedar {
    policies: PolicySet,
    types: [EntityTypeName; 3],
    action: EntityUid,
    teams: String,
    /// The query for a folder's readers. It encodes a user as `2 * id` and a team as `2 * id + 1`.
    readers: String,
}

impl Cedar {
    pub fn new(style: Style) -> Result<Self, BoxError> {
        Ok(Self {
            policies: "permit(principal, action, resource) when { principal in resource.readers };"
                .parse()?,
            types: ["User".parse()?, "Team".parse()?, "Document".parse()?],
            action: r#"Action::"read""#.parse()?,
            teams: format!("WITH RECURSIVE {} SELECT id FROM mine", style.my_teams()),
            readers: format!(
                "WITH RECURSIVE {} SELECT owner_id * 2 FROM up UNION ALL {}",
                style.above("(SELECT $1)"),
                style.each(
                    "up",
                    "s.team_id * 2 + 1",
                    "shares s WHERE s.folder_id = up.id"
                )
            ),
        })
    }

    fn uid(&self, kind: i64, id: i64) -> EntityUid {
        EntityUid::from_type_name_and_id(
            self.types[kind as usize].clone(),
            EntityId::new(id.to_string()),
        )
    }

    pub fn check(
        &self,
        database: &Database<'_>,
        user: i64,
        document: Document,
    ) -> Result<bool, BoxError> {
        let teams = database
            .fetch(&self.teams, &[user])
            .into_iter()
            .map(|id| self.uid(1, id));
        let readers = database
            .fetch(&self.readers, &[document.folder_id])
            .into_iter()
            .chain([document.owner_id * 2]);
        let readers =
            readers.map(|it| RestrictedExpression::new_entity_uid(self.uid(it & 1, it >> 1)));
        let attributes =
            HashMap::from([("readers".to_owned(), RestrictedExpression::new_set(readers))]);
        let (user, document) = (self.uid(0, user), self.uid(2, document.id));
        let entities = [
            Entity::new_no_attrs(user.clone(), teams.collect()),
            Entity::new(document.clone(), attributes, HashSet::new())?,
        ];
        let request = Request::new(user, self.action.clone(), document, Context::empty(), None)?;
        let entities = Entities::from_entities(entities, None)?;
        Ok(Authorizer::new()
            .is_authorized(&request, &self.policies, &entities)
            .decision()
            == Decision::Allow)
    }
}
