CREATE TABLE sites (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE accounts (
    id INTEGER PRIMARY KEY,
    site_id INTEGER NOT NULL REFERENCES sites,
    name TEXT NOT NULL,
    is_verified BOOLEAN NOT NULL,
    key_digest TEXT UNIQUE
);
CREATE TABLE boards (
    id INTEGER PRIMARY KEY,
    site_id INTEGER NOT NULL REFERENCES sites,
    name TEXT NOT NULL,
    is_private BOOLEAN NOT NULL
);
CREATE TABLE threads (
    id INTEGER PRIMARY KEY,
    board_id INTEGER NOT NULL REFERENCES boards,
    author_id INTEGER NOT NULL REFERENCES accounts,
    title TEXT NOT NULL
);
CREATE TABLE members (
    account_id INTEGER REFERENCES accounts,
    board_id INTEGER REFERENCES boards,
    is_moderator BOOLEAN NOT NULL,
    PRIMARY KEY (account_id, board_id)
);
CREATE TABLE bans (
    account_id INTEGER REFERENCES accounts,
    board_id INTEGER REFERENCES boards,
    reason TEXT NOT NULL,
    PRIMARY KEY (account_id, board_id)
);

-- Sample data: 50 boards, of which the even ones are private, with ten threads each.
INSERT INTO sites VALUES (1, 'Gardening'), (2, 'Sailing');
INSERT INTO accounts (id, site_id, name, is_verified)
VALUES (1, 1, 'moderator', TRUE), (2, 1, 'member', TRUE), (3, 1, 'newcomer', FALSE), (4, 2, 'outsider', TRUE);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50)
INSERT INTO boards SELECT i, 1, 'Board ' || i, i % 2 = 0 FROM n;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500)
INSERT INTO threads SELECT i, (i - 1) % 50 + 1, IIF(i <= 50, 2, 1), 'Thread ' || i FROM n;
INSERT INTO members SELECT 1, id, TRUE FROM boards;
INSERT INTO members VALUES (2, 2, FALSE), (2, 4, FALSE);
INSERT INTO bans VALUES (2, 3, 'spam');
