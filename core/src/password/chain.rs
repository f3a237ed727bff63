//! A validated hasher, with the older ones that it falls back to.

use std::sync::Arc;

use super::digest::{Bare, Plaintext, Primitive};
use super::hasher::Scheme;
use super::native::Native;
use super::{Algorithm, Hasher, PasswordHasher};
use crate::BoxError;

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Native,
    Bare,
    Plaintext,
    Custom,
}

struct Link {
    family: Family,
    hasher: Arc<dyn PasswordHasher>,
}

impl Link {
    fn new(options: &Hasher) -> Result<Self, String> {
        let algorithm = match &options.scheme {
            Scheme::BuiltIn(algorithm) => *algorithm,
            Scheme::Custom(hasher) => {
                return Ok(Self {
                    family: Family::Custom,
                    hasher: Arc::clone(hasher),
                });
            }
        };
        let argon2 = |variant| Native::Argon2 {
            variant,
            time: options.time_cost,
            memory: options.memory_cost,
            lanes: 1,
        };
        let native = |native: Native| {
            Ok(Self {
                family: Family::Native,
                hasher: Arc::new(native.validated()?),
            })
        };
        let bare = |digest, default_iterations, key_length| {
            let hasher = Bare {
                primitive: Primitive::of(digest)?,
                iterations: options.iterations.unwrap_or(default_iterations),
                key_length,
                encode_as_base64: options.encode_as_base64,
            };
            match hasher {
                Bare { iterations: 0, .. } => Err("`iterations` must be at least 1".to_owned()),
                Bare {
                    key_length: Some(..8 | 1025..),
                    ..
                } => Err("`key_length` must be from 8 to 1024".to_owned()),
                _ => Ok(Self {
                    family: Family::Bare,
                    hasher: Arc::new(hasher),
                }),
            }
        };
        match algorithm {
            Algorithm::Argon2id | Algorithm::Sodium => native(argon2(argon2::Algorithm::Argon2id)),
            Algorithm::Argon2i => native(argon2(argon2::Algorithm::Argon2i)),
            Algorithm::Bcrypt | Algorithm::Native | Algorithm::Auto => {
                native(Native::Bcrypt { cost: options.cost })
            }
            Algorithm::Pbkdf2 => bare(options.hash_algorithm, 1000, Some(options.key_length)),
            Algorithm::Plaintext => Ok(Self {
                family: Family::Plaintext,
                hasher: Arc::new(Plaintext {
                    ignore_case: options.ignore_case,
                }),
            }),
            digest => bare(digest, 5000, None),
        }
    }
}

/// What Symfony's bcrypt and Argon2 hashers accept without being asked to.
fn implicit_fallbacks(options: &Hasher) -> [Hasher; 2] {
    let like = |algorithm| match options.scheme {
        Scheme::BuiltIn(Algorithm::Auto) => Hasher {
            scheme: Scheme::BuiltIn(algorithm),
            ..options.clone()
        },
        _ => Hasher::new(algorithm),
    };
    let pbkdf2 = like(Algorithm::Pbkdf2);
    let digest = like(pbkdf2.hash_algorithm);
    [pbkdf2, digest]
}

pub(super) struct Chain {
    main: Link,
    older: Vec<Link>,
}

impl Chain {
    pub(super) fn new(options: &Hasher) -> Result<Self, String> {
        let main = Link::new(options)?;
        if matches!(main.family, Family::Bare | Family::Plaintext)
            && !options.migrate_from.is_empty()
        {
            return Err("`migrate_from` would never be tried, because this algorithm cannot tell its own hashes \
                        from others; migrate to Argon2 or bcrypt".to_owned());
        }
        let (mut older, mut implicit) = (Vec::new(), Vec::new());
        gather(options, main.family, &mut older, &mut implicit)?;

        let has = |family| older.iter().any(|link| link.family == family);
        if !has(Family::Plaintext) {
            older.append(&mut implicit);
        } else if has(Family::Bare) || has(Family::Custom) || main.family == Family::Custom {
            return Err(
                "`plaintext` cannot share a chain with a digest, PBKDF2 or a custom hasher: \
                        their stored hashes would be accepted as passwords"
                    .to_owned(),
            );
        }
        Ok(Self { main, older })
    }

    pub(super) fn fault_of(&self, hash: &str) -> Option<&'static str> {
        let mut links = self.older.iter().chain([&self.main]);
        // A custom hasher may have other limits, and a plain password may look like anything.
        let is_for_native = self.main.family != Family::Plaintext
            && links.all(|link| link.family != Family::Custom);
        Native::fault_of(hash).filter(|_| is_for_native)
    }

    pub(super) fn main(&self) -> &dyn PasswordHasher {
        &*self.main.hasher
    }

    pub(super) fn verify(
        &self,
        hash: &str,
        password: &str,
        salt: Option<&str>,
    ) -> Result<bool, BoxError> {
        let applies = |link: &&Link| match link.family {
            // One try with the costs in the hash is as good as several.
            Family::Native => self.main.family != Family::Native,
            Family::Bare | Family::Plaintext => !Native::resembles(hash),
            Family::Custom => true,
        };
        if self.main().verify(hash, password, salt)? {
            return Ok(true);
        }
        if self.main().needs_rehash(hash) {
            for link in self.older.iter().filter(applies) {
                if link.hasher.verify(hash, password, salt)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether checking `hash` takes almost no time, though the main hasher is a slow one.
    pub(super) fn is_quick_to_refuse(&self, hash: &str) -> bool {
        self.main.family == Family::Native && Native::of(hash).is_none()
    }
}

fn gather(
    options: &Hasher,
    family: Family,
    listed: &mut Vec<Link>,
    implicit: &mut Vec<Link>,
) -> Result<(), String> {
    if family == Family::Native && options.migrate_from.is_empty() {
        for fallback in implicit_fallbacks(options) {
            implicit.push(Link::new(&fallback)?);
        }
    }
    for older in &options.migrate_from {
        let link = Link::new(older).map_err(|fault| format!("in `migrate_from`, {fault}"))?;
        let family = link.family;
        listed.push(link);
        gather(older, family, listed, implicit)?;
    }
    Ok(())
}
