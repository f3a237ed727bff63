use assize::Security;
use diesel::{ExpressionMethods, QueryDsl};
use diesel_async::RunQueryDsl;
use feed::Forum;
use feed::model::{Community, Post, posts};
use feed::voters::Refused;

const FEEDS: [(&str, &[i64]); 6] = [
    ("admin", &[6, 5, 4, 3, 2, 1]),
    ("moderator", &[6, 5, 3, 2, 1]),
    ("member", &[6, 5, 4, 3, 1]),
    ("banned", &[5, 1]),
    ("visitor", &[5, 2, 1]),
    ("a guest", &[5, 1]),
];

async fn in_pages_of_two(forum: &Forum, security: &Security) -> Vec<i64> {
    let mut ids = Vec::new();
    loop {
        let page = forum.feed(security, ids.last().copied(), 2).await.unwrap();
        ids.extend(page.iter().map(|(post, _)| post.id));
        if page.len() < 2 {
            return ids;
        }
    }
}

#[tokio::test]
async fn pages_checks_and_audiences_agree() {
    let forum = Forum::open().await.unwrap();
    let all = posts::table.order(posts::id.desc());
    let all: Vec<Post> = all
        .load(&mut forum.pool.get().await.unwrap())
        .await
        .unwrap();
    for (name, expected) in FEEDS {
        let security = forum.security_of(name).await.unwrap();
        assert_eq!(in_pages_of_two(&forum, &security).await, expected, "{name}");
        for post in &all {
            let is_shown = expected.contains(&post.id);
            assert_eq!(
                security.is_granted_async("VIEW", post).await,
                is_shown,
                "{name} {post:?}"
            );
            let is_told = forum
                .audience(post)
                .await
                .unwrap()
                .contains(&name.to_owned());
            assert_eq!(is_told, is_shown && name != "a guest", "{name} {post:?}");
        }
    }
}

#[tokio::test]
async fn a_moderator_removes_posts_only_in_their_own_community_and_not_while_banned() {
    let forum = Forum::open().await.unwrap();
    for (name, removed) in [("a guest", 0), ("banned", 0), ("moderator", 1)] {
        let security = forum.security_of(name).await.unwrap();
        assert_eq!(
            forum.remove_posts_by(&security, 3).await.unwrap(),
            removed,
            "{name}"
        );
    }
    let guest = forum.security_of("a guest").await.unwrap();
    assert_eq!(in_pages_of_two(&forum, &guest).await, [1]);
}

#[tokio::test]
async fn a_refusal_has_the_forums_own_code() {
    let forum = Forum::open().await.unwrap();
    let private = Community {
        id: 2,
        is_private: true,
    };
    for (name, code) in [
        ("banned", Refused::Banned),
        ("visitor", Refused::MembersOnly),
    ] {
        let security = forum.security_of(name).await.unwrap();
        let refusal = security
            .deny_unless_granted_async("POST", &private)
            .await
            .unwrap_err();
        assert_eq!(refusal.reason_as(), Some(&code));
    }
}
