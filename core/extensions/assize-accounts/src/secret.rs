use assize::authentication::LoginFailure;

/// Random bytes from the operating system, in hexadecimal.
pub(crate) fn random_hex<const BYTES: usize>() -> Result<String, LoginFailure> {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).map_err(|error| LoginFailure::failed(error.to_string()))?;
    Ok(hex::encode(bytes))
}
