CREATE TABLE IF NOT EXISTS assize_sessions (
    id CHAR(64) PRIMARY KEY,
    data LONGTEXT NOT NULL,
    expires BIGINT NOT NULL,
    INDEX (expires)
) ENGINE InnoDB CHARACTER SET utf8mb4;

CREATE TABLE IF NOT EXISTS assize_remember_me (
    series VARCHAR(128) PRIMARY KEY,
    owner CHAR(64) NOT NULL,
    identifier TEXT NOT NULL,
    state TEXT NOT NULL,
    expires BIGINT NOT NULL,
    INDEX (owner),
    INDEX (expires)
) ENGINE InnoDB CHARACTER SET utf8mb4;

CREATE TABLE IF NOT EXISTS assize_counters (
    id VARCHAR(128) PRIMARY KEY,
    hits BIGINT NOT NULL,
    expires BIGINT NOT NULL,
    INDEX (expires)
) ENGINE InnoDB CHARACTER SET utf8mb4;

INSERT IGNORE INTO assize_migrations (version) VALUES (1);
