INSERT INTO accounts (id, name) VALUES
    (1, 'admin'), (2, 'auditor'), (3, 'lead'), (4, 'engineer'), (5, 'contractor'), (6, 'outsider');
INSERT INTO roles VALUES (1, 1, 'Administrator', TRUE, TRUE), (2, 1, 'Auditor', TRUE, FALSE), (3, 2, 'Boss', TRUE, TRUE);
INSERT INTO role_holders VALUES (1, 1), (2, 2), (3, 6);
INSERT INTO groups VALUES (1, NULL, 'Staff'), (2, 1, 'Engineering'), (3, 2, 'Platform');
INSERT INTO members VALUES (3, 4), (3, 5);
INSERT INTO blocks VALUES (1, 5);
INSERT INTO folders VALUES
    (1, 1, NULL, 1, 'Handbook'), (2, 1, 1, 3, 'Engineering'), (3, 1, 2, 3, 'Runbooks'),
    (4, 1, NULL, 1, 'Finance'), (5, 2, NULL, 6, 'Elsewhere');
INSERT INTO shares VALUES (1, 1);
INSERT INTO documents VALUES
    (1, 1, 'Holidays'), (2, 3, 'Restoring a backup'), (3, 4, 'Budget'), (4, 4, 'Payroll'), (5, 5, 'Another company''s plan');
INSERT INTO links VALUES (1, 3, 'demo-fresh', unixepoch() + 86400), (2, 4, 'demo-expired', unixepoch() - 1);
