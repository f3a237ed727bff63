CREATE TABLE IF NOT EXISTS assize_api_keys (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    state TEXT NOT NULL,
    last_used BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS assize_api_keys_owner ON assize_api_keys (owner);

INSERT INTO assize_account_migrations (version) VALUES (1) ON CONFLICT DO NOTHING;
