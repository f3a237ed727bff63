CREATE TABLE accounts (name TEXT PRIMARY KEY, role TEXT NOT NULL);
CREATE TABLE patients (id INTEGER PRIMARY KEY, diagnosis TEXT, phone TEXT);
CREATE TABLE care_teams (account TEXT NOT NULL, patient INTEGER NOT NULL, PRIMARY KEY (account, patient));
CREATE TABLE jobs (id INTEGER PRIMARY KEY, requester TEXT NOT NULL);

INSERT INTO accounts VALUES ('nurse', 'ROLE_NURSE'), ('admin', 'ROLE_ADMIN');
WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 100)
INSERT INTO patients SELECT n, 'diagnosis ' || n, 'extension ' || n FROM numbers;
INSERT INTO care_teams SELECT 'nurse', id FROM patients WHERE id % 2 = 0;
