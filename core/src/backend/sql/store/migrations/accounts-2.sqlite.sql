CREATE TABLE IF NOT EXISTS assize_records (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    state TEXT NOT NULL,
    expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS assize_records_owner ON assize_records (owner);
CREATE INDEX IF NOT EXISTS assize_records_expires ON assize_records (expires);

INSERT INTO assize_account_migrations (version) VALUES (2) ON CONFLICT DO NOTHING;
