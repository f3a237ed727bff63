CREATE TABLE IF NOT EXISTS assize_records (
    id CHAR(64) PRIMARY KEY,
    owner CHAR(64) NOT NULL,
    state MEDIUMTEXT NOT NULL,
    expires BIGINT NOT NULL,
    INDEX (owner),
    INDEX (expires)
) ENGINE InnoDB CHARACTER SET utf8mb4;

INSERT IGNORE INTO assize_account_migrations (version) VALUES (2);
