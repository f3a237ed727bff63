CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, is_admin BOOLEAN NOT NULL);
CREATE TABLE communities (id INTEGER PRIMARY KEY, is_private BOOLEAN NOT NULL);
CREATE TABLE members (
    community_id INTEGER NOT NULL, person_id INTEGER NOT NULL, is_moderator BOOLEAN NOT NULL,
    PRIMARY KEY (person_id, community_id)
);
CREATE TABLE bans (community_id INTEGER NOT NULL, person_id INTEGER NOT NULL, PRIMARY KEY (person_id, community_id));
CREATE TABLE posts (
    id INTEGER PRIMARY KEY, community_id INTEGER NOT NULL, author_id INTEGER NOT NULL,
    title TEXT NOT NULL, is_removed BOOLEAN NOT NULL
);
CREATE INDEX posts_by_community ON posts (community_id);

INSERT INTO people VALUES
    (1, 'admin', TRUE), (2, 'moderator', FALSE), (3, 'member', FALSE), (4, 'banned', FALSE), (5, 'visitor', FALSE);
INSERT INTO communities VALUES (1, FALSE), (2, TRUE);
INSERT INTO members VALUES (1, 2, TRUE), (2, 2, FALSE), (2, 3, FALSE), (1, 4, TRUE), (2, 4, FALSE);
INSERT INTO bans VALUES (1, 4), (2, 4);
INSERT INTO posts VALUES
    (1, 1, 2, 'Welcome', FALSE),
    (2, 1, 5, 'Cheap watches', TRUE),
    (3, 2, 3, 'Plans for the meeting', FALSE),
    (4, 2, 3, 'An angry reply', TRUE),
    (5, 1, 3, 'A question about traits', FALSE),
    (6, 2, 4, 'Minutes', FALSE);
