//! Prints the feed of each sample user.

use feed::Forum;

#[tokio::main]
async fn main() -> Result<(), assize::BoxError> {
    let forum = Forum::open().await?;
    for name in [
        "admin",
        "moderator",
        "member",
        "banned",
        "visitor",
        "a guest",
    ] {
        println!("The feed of {name}:");
        let security = forum.security_of(name).await?;
        for (post, author) in forum.feed(&security, None, 20).await? {
            let mark = if post.is_removed { " (removed)" } else { "" };
            println!("  {}, by {author}{mark}", post.title);
        }
    }
    Ok(())
}
