CREATE TABLE IF NOT EXISTS assize_sessions (
    id TEXT PRIMARY KEY,
    data TEXT NOT NULL,
    expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS assize_sessions_expires ON assize_sessions (expires);

CREATE TABLE IF NOT EXISTS assize_remember_me (
    series TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    identifier TEXT NOT NULL,
    state TEXT NOT NULL,
    expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS assize_remember_me_owner ON assize_remember_me (owner);
CREATE INDEX IF NOT EXISTS assize_remember_me_expires ON assize_remember_me (expires);

CREATE TABLE IF NOT EXISTS assize_counters (
    id TEXT PRIMARY KEY,
    hits BIGINT NOT NULL,
    expires BIGINT NOT NULL
);
CREATE INDEX IF NOT EXISTS assize_counters_expires ON assize_counters (expires);

INSERT INTO assize_migrations (version) VALUES (1) ON CONFLICT DO NOTHING;
