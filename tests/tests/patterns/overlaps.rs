use assize::http::Profiler;
use assize::{Authorizer, Support};
use assize_tests::client::Client;
use assize_tests::scripted::{Answer, Calls};
use assize_tests::site::{World, main_firewall, rule, serve};
use assize_tests::{Post, assert_contains};

#[tokio::test]
async fn the_profiler_points_out_a_question_with_several_ordinary_voters() {
    let voters = [
        (
            "owner",
            Support::attributes(["EDIT", "VIEW"]).subject::<Post>(),
        ),
        ("archive", Support::prefix("ED").subject::<Post>()),
        (
            "ban",
            Support::attributes(["VIEW"]).subject::<Post>().veto(),
        ),
        ("admins", Support::any()),
        ("day", Support::attributes(["ENTER"])),
        ("night", Support::attributes(["ENTER"])),
    ];
    let builder = voters
        .into_iter()
        .fold(Authorizer::manual(), |builder, (name, support)| {
            builder.voter(Calls::default().voter(name, support, Answer::Grant))
        });
    let layer = World::default()
        .bare(builder.build().unwrap())
        .firewall(main_firewall())
        .access_control(rule("^/in", "ENTER"));
    let client = Client::new(&serve(layer.profiler(Profiler::new("/_security")))).at("::1");
    let page = client
        .get("/_security?page=voters")
        .header("host", "localhost")
        .await
        .text;
    assert_contains(&page, "on Post is answered by owner and archive");
    assert_contains(&page, "is answered by day and night");
    assert_eq!(page.matches("is answered by").count(), 2);
}
