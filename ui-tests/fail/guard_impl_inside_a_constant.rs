#[assize::is_granted("ROLE_ADMIN")]
mod admin {
    pub struct Tools;

    const _: () = {
        impl Tools {
            pub fn wipe() {}
        }
    };
}

fn main() {}
