use assize::prelude::*;

#[derive(Subject, Clone)]
struct Profile {
    #[subject(read = "SEE_EMAIL")]
    email: Option<String>,
}

fn save(_: &Profile) {}

async fn save_back(security: &Security, profile: Profile) {
    save(&security.redact(profile).await.unwrap());
}

fn main() {}
