CREATE TABLE accounts (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, password_hash TEXT);

-- Each organization names its own roles, and says what they allow.
CREATE TABLE roles (id INTEGER PRIMARY KEY, organization_id INTEGER NOT NULL, name TEXT NOT NULL,
    reads_all BOOLEAN NOT NULL, manages_all BOOLEAN NOT NULL);
CREATE TABLE role_holders (role_id INTEGER NOT NULL, account_id INTEGER NOT NULL, PRIMARY KEY (role_id, account_id));
CREATE TABLE blocks (organization_id INTEGER NOT NULL, account_id INTEGER NOT NULL, PRIMARY KEY (organization_id, account_id));

CREATE TABLE groups (id INTEGER PRIMARY KEY, parent_id INTEGER, name TEXT NOT NULL);
CREATE TABLE members (group_id INTEGER NOT NULL, account_id INTEGER NOT NULL, PRIMARY KEY (group_id, account_id));

CREATE TABLE folders (id INTEGER PRIMARY KEY, organization_id INTEGER NOT NULL, parent_id INTEGER,
    owner_id INTEGER NOT NULL, name TEXT NOT NULL);
CREATE TABLE shares (folder_id INTEGER NOT NULL, group_id INTEGER NOT NULL, PRIMARY KEY (folder_id, group_id));
CREATE TABLE documents (id INTEGER PRIMARY KEY, folder_id INTEGER NOT NULL, title TEXT NOT NULL);

-- Whoever opens a link becomes its holder. `expires` is in seconds since 1970.
CREATE TABLE links (id INTEGER PRIMARY KEY, document_id INTEGER NOT NULL, secret TEXT NOT NULL UNIQUE, expires INTEGER NOT NULL);
CREATE TABLE link_holders (link_id INTEGER NOT NULL, account_id INTEGER NOT NULL, PRIMARY KEY (link_id, account_id));

-- With the primary keys, these cover the columns that `security relations` lists.
CREATE INDEX roles_by_organization_id ON roles (organization_id);
CREATE INDEX role_holders_by_account_id ON role_holders (account_id);
CREATE INDEX blocks_by_account_id ON blocks (account_id);
CREATE INDEX groups_by_parent_id ON groups (parent_id);
CREATE INDEX members_by_account_id ON members (account_id);
CREATE INDEX folders_by_organization_id ON folders (organization_id);
CREATE INDEX folders_by_parent_id ON folders (parent_id);
CREATE INDEX folders_by_owner_id ON folders (owner_id);
CREATE INDEX shares_by_group_id ON shares (group_id);
CREATE INDEX documents_by_folder_id ON documents (folder_id);
CREATE INDEX links_by_document_id ON links (document_id);
CREATE INDEX link_holders_by_account_id ON link_holders (account_id);
