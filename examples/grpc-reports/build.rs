//! protox reads the `.proto` file, so that building needs no `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=reports.proto");
    Ok(tonic_prost_build::compile_fds(protox::compile(
        ["reports.proto"],
        ["."],
    )?)?)
}
