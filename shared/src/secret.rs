//! Text that must never reach a log.

use std::fmt;

use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Masked when printed and wiped when dropped. It serialises in clear, in order to be sealed.
#[derive(Clone)]
pub struct Secret(SecretString);

impl Secret {
    pub fn new(text: impl Into<String>) -> Secret {
        Secret(text.into().into())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("[secret]")
    }
}

impl Serialize for Secret {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.expose())
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Secret, D::Error> {
        String::deserialize(deserializer).map(Secret::new)
    }
}

/// A secret that can be rotated: the current one signs, and the previous ones still verify.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "OneOrMany", into = "Vec<Secret>")]
pub struct Keyring {
    current: Secret,
    previous: Vec<Secret>,
}

impl Keyring {
    pub fn current(&self) -> &str {
        self.current.expose()
    }

    /// The current secret first.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.current).chain(&self.previous).map(Secret::expose)
    }
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a secret, or a list of secrets with the current one first")]
enum OneOrMany {
    One(Secret),
    Many(Vec<Secret>),
}

impl TryFrom<OneOrMany> for Keyring {
    type Error = &'static str;

    fn try_from(secrets: OneOrMany) -> Result<Keyring, Self::Error> {
        match secrets {
            OneOrMany::One(current) => Ok(current.into()),
            OneOrMany::Many(secrets) => {
                let mut secrets = secrets.into_iter();
                let current = secrets.next().ok_or("the list of secrets is empty")?;
                Ok(Keyring { current, previous: secrets.collect() })
            }
        }
    }
}

impl From<Secret> for Keyring {
    fn from(current: Secret) -> Keyring {
        Keyring { current, previous: Vec::new() }
    }
}

impl From<Keyring> for Vec<Secret> {
    fn from(keyring: Keyring) -> Vec<Secret> {
        std::iter::once(keyring.current).chain(keyring.previous).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyring_prints_none_of_its_secrets() {
        let keyring: Keyring = serde_json::from_str(r#"["new-key", "old-key"]"#).unwrap();
        assert_eq!(keyring.all().collect::<Vec<_>>(), ["new-key", "old-key"]);
        assert!(!format!("{keyring:?}").contains("-key"));
    }
}
