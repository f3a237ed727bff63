//! Turns a page's reply into HTML or JSON.

use assize::authentication::LoginFailure;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::{CSRF_ID, Message, PageRequest, Problem, Reply};
use crate::Page;
use crate::frame::Frame;
use crate::texts::text;

type Answer = Result<Response, LoginFailure>;

pub(crate) fn merged(mut object: Value, more: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (object.as_object_mut(), more) {
        fields.extend(more);
    }
    object
}

impl PageRequest {
    pub(crate) fn wants_json(&self) -> bool {
        self.visit.request().is_from_program()
    }

    pub(crate) async fn reply(&self, reply: Reply) -> Answer {
        let own = self.page.name();
        match reply {
            Reply::Form(values) => self.show(own, values).await,
            Reply::FormWithProblem(values, problem) => {
                self.show(own, self.with_problem(values, &problem)).await
            }
            #[cfg(feature = "passkeys")]
            Reply::Json(value) => {
                Ok(([(CONTENT_TYPE, "application/json")], value.to_string()).into_response())
            }
            Reply::View(template, values) => self.show(template, values).await,
            Reply::Redirect(url, _) if !self.wants_json() => Ok(Redirect::to(&url).into_response()),
            Reply::Message(message) | Reply::Redirect(_, message) => {
                self.show("message", self.values_of(&message)).await
            }
        }
    }

    /// `form` is the page as it would be shown without the problem.
    pub(crate) async fn reject(&self, form: Reply, problem: Problem) -> Answer {
        let mut response = match form {
            _ if self.wants_json() => self.problem_as_json(&problem),
            Reply::Form(values) => {
                self.show(self.page.name(), self.with_problem(values, &problem))
                    .await?
            }
            other => self.reply(other).await?,
        };
        *response.status_mut() = problem.status;
        let wait = problem
            .retry_after
            .map(|wait| (RETRY_AFTER, HeaderValue::from(wait.as_secs())));
        response.headers_mut().extend(wait);
        Ok(response)
    }

    pub(crate) async fn refuse(&self, status: StatusCode, message: Message) -> Answer {
        let problem = Problem::new(status, message.text.clone());
        self.reject(message.into(), problem).await
    }

    /// Shows the problem as a message, when the page's form cannot be shown.
    pub(crate) async fn refuse_for(&self, problem: Problem) -> Answer {
        let next = (self.page, text::BUTTON_CONTINUE);
        let message = Message::new(text::REFUSED_TITLE, problem.text.clone(), next);
        self.reject(message.into(), problem).await
    }

    fn with_problem(&self, values: Value, problem: &Problem) -> Value {
        let (message, code) = (self.say(problem.text.clone()), &problem.text.key);
        let problem = json!({ "message": message, "code": code, "field": problem.field });
        merged(values, json!({ "problem": problem }))
    }

    /// RFC 9457, with two members of our own.
    fn problem_as_json(&self, problem: &Problem) -> Response {
        let body = json!({
            "type": "about:blank",
            "title": problem.status.canonical_reason(),
            "status": problem.status.as_u16(),
            "detail": self.say(problem.text.clone()),
            "code": problem.text.key,
            "field": problem.field,
        });
        (
            [(CONTENT_TYPE, "application/problem+json")],
            body.to_string(),
        )
            .into_response()
    }

    fn values_of(&self, message: &Message) -> Value {
        let next = message
            .next
            .and_then(|(page, words)| Some((self.url_of(page)?, words)));
        let (url, words) = next.unwrap_or_else(|| (self.url("/"), text::LAYOUT_HOME));
        json!({
            "code": message.text.key,
            "title": self.say(message.title),
            "message": self.say(message.text.clone()),
            "next": { "url": url, "text": self.say(words) },
        })
    }

    async fn show(&self, name: &str, values: Value) -> Answer {
        let frame = Frame::new(
            &self.site,
            &self.visit,
            self.language.clone(),
            self.page == Page::Code,
        )
        .await?;
        let csrf_token = self.visit.csrf_token(CSRF_ID).await?;
        if self.wants_json() {
            let own = json!({ "page": name, "csrf_token": csrf_token });
            let body = merged(merged(frame.as_json(), own), values).to_string();
            return Ok(([(CONTENT_TYPE, "application/json")], body).into_response());
        }
        let own_form = json!({ "action": self.url_of(self.page), "csrf_field": "_csrf_token", "csrf_token": csrf_token });
        let values = merged(values, json!({ "own_form": own_form }));
        frame
            .render(&format!("{name}.html"), Serde(values).into())
            .await
    }
}
