//! A gRPC service with bearer tokens, an access rule, a voter and a guard.

use assize::BoxError;
use assize::authentication::{Credentials, LoginFailure, MemoryUser};
use assize::http::{AccessRule, AccessToken, AccessTokenHandler, Firewall, SecurityLayer};
use assize::integration::tonic::{GrpcLayer, security};
use assize::prelude::*;
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

use crate::proto::reports_server::{Reports, ReportsServer};
use crate::proto::{Nothing, ReportText, ShowRequest};

#[allow(unreachable_pub, reason = "generated")]
mod proto {
    tonic::include_proto!("reports");
}

#[derive(Subject)]
struct Report {
    owner: String,
}

#[voter(attrs = ["VIEW"], subject = Report)]
struct ReportVoter;

impl ReportVoter {
    fn can_view(&self, user: &MemoryUser, report: &Report, cx: &Context) -> bool {
        user.identifier() == report.owner || cx.has_role("ROLE_ADMIN")
    }
}

/// A real one looks up a digest of the key, or is a `JwtHandler`.
struct DemoKeys;

#[assize::async_trait]
impl AccessTokenHandler for DemoKeys {
    async fn verify(&self, key: &str) -> Result<Credentials, LoginFailure> {
        Ok(Credentials::proven_user(match key {
            "demo-reader" => MemoryUser::new("reader"),
            "demo-admin" => MemoryUser::new("admin").with_roles(["ROLE_ADMIN"]),
            _ => return Err(LoginFailure::BadCredentials),
        }))
    }
}

struct ReportService;

#[tonic::async_trait]
impl Reports for ReportService {
    async fn show(&self, request: Request<ShowRequest>) -> Result<Response<ReportText>, Status> {
        let security = security(&request).await?;
        let report = Report {
            owner: request.into_inner().owner,
        };
        security.deny_unless_granted(ReportVoter::VIEW, &report)?;
        Ok(Response::new(ReportText {
            text: format!("The report of {}", report.owner),
        }))
    }

    #[is_granted("ROLE_ADMIN")]
    async fn purge(&self, _: Request<Nothing>) -> Result<Response<Nothing>, Status> {
        Ok(Response::new(Nothing {}))
    }
}

async fn serve(listener: TcpListener) -> Result<(), BoxError> {
    let layer = SecurityLayer::builder(Authorizer::builder().build()?)
        .firewall(
            Firewall::new("grpc")
                .stateless(true)
                .access_token(AccessToken::new(DemoKeys)),
        )
        .access_control(
            AccessRule::new()
                .path(r"^/reports\.Reports/")
                .ips(["127.0.0.1"])
                .roles(["PUBLIC_ACCESS"]),
        )
        .deny_unmatched(true)
        .build()?;
    let router = Server::builder()
        .layer(GrpcLayer::new(layer))
        .add_service(ReportsServer::new(ReportService));
    Ok(router
        .serve_with_incoming(TcpIncoming::from(listener))
        .await?)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let listener = TcpListener::bind("127.0.0.1:3002").await?;
    println!(
        "reports.Reports is at 127.0.0.1:3002. The bearer tokens are demo-reader and demo-admin."
    );
    serve(listener).await
}

#[cfg(test)]
mod tests {
    use tonic::Code;

    use super::*;
    use crate::proto::reports_client::ReportsClient;

    fn with_key<T>(key: &str, message: T) -> Request<T> {
        let mut request = Request::new(message);
        request
            .metadata_mut()
            .insert("authorization", format!("Bearer {key}").parse().unwrap());
        request
    }

    #[tokio::test]
    async fn a_client_gets_what_the_voters_allow() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(serve(listener));
        let mut client = ReportsClient::connect(url).await.unwrap();

        let of = |owner: &str| ShowRequest {
            owner: owner.to_owned(),
        };
        let own = client
            .show(with_key("demo-reader", of("reader")))
            .await
            .unwrap();
        assert_eq!(own.into_inner().text, "The report of reader");
        let foreign = client
            .show(with_key("demo-reader", of("admin")))
            .await
            .unwrap_err();
        assert_eq!(
            (foreign.code(), foreign.message()),
            (Code::PermissionDenied, "Access denied.")
        );
        let forged = client
            .show(with_key("wrong", of("reader")))
            .await
            .unwrap_err();
        assert_eq!(
            (forged.code(), forged.message()),
            (Code::Unauthenticated, "Invalid credentials.")
        );

        client
            .purge(with_key("demo-admin", Nothing {}))
            .await
            .unwrap();
        let by_reader = client.purge(with_key("demo-reader", Nothing {})).await;
        assert_eq!(by_reader.unwrap_err().code(), Code::PermissionDenied);
        assert_eq!(
            client.purge(Nothing {}).await.unwrap_err().code(),
            Code::Unauthenticated
        );
    }
}
