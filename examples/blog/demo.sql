INSERT INTO subscriptions VALUES ('reader', 'PREMIUM') ON CONFLICT DO NOTHING;
INSERT INTO posts VALUES
    (1, 'author', FALSE, 'Small voters, one verdict', 'Each voter answers a few questions. The authorizer asks those that a question concerns, and counts their votes.'),
    (2, 'author', TRUE, 'A draft, not for your eyes', 'Only its author and an admin can open this post. Nobody else finds it in the list.'),
    (3, 'admin', FALSE, 'Roles are the easy part', 'An access rule closes /admin to everyone without ROLE_ADMIN, before any handler runs.'),
    (4, 'reader', FALSE, 'Asking the database', 'The premium page is guarded by an async voter, which looks for a subscription.'),
    (5, 'reader', TRUE, 'Reading notes', 'These are private to the reader.'),
    (6, 'author', FALSE, 'Remembered is not logged in', 'Tick the box and close the browser. You come back known, but changing the password takes a full login.'),
    (7, 'admin', FALSE, 'Seeing what a user sees', 'An admin can act as any account in good standing. A banner offers the way back.'),
    (8, 'author', FALSE, 'Five guesses a minute', 'After five wrong passwords, that name is refused from that address for the rest of the minute.'),
    (9, 'author', FALSE, 'The same voters behind an API', 'Try /api/posts with Basic credentials or a bearer token.')
ON CONFLICT DO NOTHING;
