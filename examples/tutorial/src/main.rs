#[tokio::main]
async fn main() -> Result<(), assize::BoxError> {
    tracing_subscriber::fmt().init();
    let pool = sqlx::SqlitePool::connect("sqlite:site.db?mode=rwc").await?;
    let app = tutorial::app(pool).await?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    println!("Open http://{}", listener.local_addr()?);
    // This tells assize each client's address.
    let service = app.into_make_service_with_connect_info::<std::net::SocketAddr>();
    Ok(axum::serve(listener, service).await?)
}
