CREATE TABLE IF NOT EXISTS accounts (
    name TEXT PRIMARY KEY,
    email TEXT NOT NULL,
    password_hash TEXT NOT NULL,
    roles JSONB NOT NULL,
    enabled BOOLEAN NOT NULL,
    verified BOOLEAN NOT NULL,
    totp_secret TEXT,
    generation TEXT
);
CREATE TABLE IF NOT EXISTS posts (
    id BIGINT PRIMARY KEY,
    author TEXT NOT NULL,
    private BOOLEAN NOT NULL,
    title TEXT NOT NULL,
    body TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS subscriptions (account TEXT, plan TEXT, PRIMARY KEY (account, plan));
CREATE TABLE IF NOT EXISTS api_keys (digest TEXT PRIMARY KEY, account TEXT NOT NULL);
-- What has been seeded, so that it does not come back once it is deleted.
CREATE TABLE IF NOT EXISTS seeded (name TEXT PRIMARY KEY);
