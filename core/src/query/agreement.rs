//! Runs the SQL of `who_can` for one user, so that the test kit can compare it with a check.

use std::any::Any;

use crate::BoxError;
use crate::authorization::Security;
use crate::authorization::internals::{
    Asker, Atom, Audience, Call, Formula, Gathering, Part, Question, Remainder,
};
use crate::identity::Token;

impl Security {
    /// Whether `who_can` finds this user. `None` if the question has no `who_can`, or if the
    /// user's row cannot be told from others.
    pub(crate) async fn is_found_by_who_can<S: Any>(
        &self,
        attribute: &str,
        subject: &S,
    ) -> Result<Option<bool>, BoxError> {
        let database = self.frozen().database.as_ref();
        let Some((user, database)) = self.token().any_user().zip(database) else {
            return Ok(None);
        };
        let user_type = (user as &dyn Any).type_id();
        let (nobody, call) = (
            self.authorizer().security(Token::anonymous()),
            Call::default(),
        );
        let question = Question::new::<S>(&nobody, attribute);
        let mut gathering = Gathering::new(&question, &call, Audience::Everyone(Some(user_type)));
        let Ok(formula) = gathering.whole().await else {
            return Ok(None);
        };
        let (mut users, mut identifier) = (None, None);
        gathering.model.each_part(&formula, |part| match part {
            Part::User(_, key, Some(table)) if key.row_type.id == user_type => {
                users = Some(*table);
                if key.names().eq(table.identifier) {
                    identifier = Some(key.clone());
                }
            }
            _ => {}
        });
        let key = users.and_then(|it| it.key).map(|key| key()).or(identifier);
        let values = key.as_ref().and_then(|key| key.read(user));
        let (Some(users), Some(key), Some(values)) = (users, key, values) else {
            return Ok(None);
        };

        let (plan, conditions) = gathering
            .model
            .plan([&formula], Asker::Row(Some(user_type)))?;
        let is_this_user = Formula::Leaf(Atom::OfUser(Atom::Equals(key, values).into()));
        let on_the_value = conditions
            .iter()
            .map(|it| Remainder::of(it, subject).condition);
        let condition = Formula::join(true, on_the_value.chain([is_this_user]));
        database.has_user(&plan, &condition, users).await.map(Some)
    }
}
