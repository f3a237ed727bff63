CREATE TABLE IF NOT EXISTS assize_api_keys (
    id CHAR(24) PRIMARY KEY,
    owner CHAR(64) NOT NULL,
    state TEXT NOT NULL,
    last_used BIGINT NOT NULL,
    INDEX (owner)
) ENGINE InnoDB CHARACTER SET utf8mb4;

INSERT IGNORE INTO assize_account_migrations (version) VALUES (1);
