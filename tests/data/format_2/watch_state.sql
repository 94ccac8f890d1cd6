BEGIN TRANSACTION;
CREATE TABLE checkpoints (time INTEGER PRIMARY KEY, depth INTEGER NOT NULL, state BLOB NOT NULL);
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "facts" VALUES('grid','{"columns": 244, "rows": 238, "cell_metres": 1000.0, "crs": "+proj=aeqd +lon_0=148.24 +lat_0=-35.55 +datum=WGS84 +units=m", "west": -122000.0, "south": -119000.0}');
INSERT INTO "facts" VALUES('assets','["006c300ac419", "842b4af58e8a", "f65565e246ad", "69df77f14b42", "15fcb5e39969", "31f8b22d7fb2", "4f2e72516f61", "0bcc8100d06a", "b479845c1683", "704cfe29f087", "fc4ef83296f6", "0a464e274777", "7e05104836c6"]');
INSERT INTO "facts" VALUES('reading','"ada0815d3438f64ce95d15e164dbe1ac"');
INSERT INTO "facts" VALUES('learning','"8c2831496369d6a97c3fde6bdd2153cc"');
INSERT INTO "facts" VALUES('clock','"utc"');
INSERT INTO "facts" VALUES('plans made','2');
CREATE TABLE files (path TEXT PRIMARY KEY, signature TEXT NOT NULL, notes TEXT NOT NULL, problem TEXT, alerts TEXT NOT NULL DEFAULT '[]', is_feed INTEGER NOT NULL DEFAULT 1, unfinished TEXT);
INSERT INTO "files" VALUES('/srv/fire/feed/a.csv','44:1798140722918858357:1798140722918858357','["a.csv: read 1 hotspot and kept 1. Left out: 0 off the grid.", "Read as reports of fire of no known source: a.csv.", "Times are from time; those that name no zone are taken as UTC (time_zone under [observations]).", "Pixel sizes: 1 unknown, so one cell each."]',NULL,'[]',0,NULL);
INSERT INTO "files" VALUES('/srv/fire/feed/b.csv','44:1798140722918996126:1798140722918996126','["b.csv: read 1 hotspot and kept 1. Left out: 0 off the grid.", "Read as reports of fire of no known source: b.csv.", "Times are from time; those that name no zone are taken as UTC (time_zone under [observations]).", "Pixel sizes: 1 unknown, so one cell each."]',NULL,'[]',0,NULL);
CREATE TABLE holdings (
        path TEXT NOT NULL, sighting INTEGER NOT NULL, current INTEGER NOT NULL, taken_back INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (path, sighting));
INSERT INTO "holdings" VALUES('/srv/fire/feed/a.csv',1,1,0);
INSERT INTO "holdings" VALUES('/srv/fire/feed/b.csv',2,1,1);
CREATE TABLE sightings (
        id INTEGER PRIMARY KEY, time INTEGER NOT NULL, meaning TEXT NOT NULL, digest BLOB NOT NULL,
        runs BLOB NOT NULL, spans BLOB NOT NULL, UNIQUE (time, meaning, digest));
INSERT INTO "sightings" VALUES(1,1578099600000000,'hotspot',X'0DE9A470F9C98BE669DBFEC25AFE7C6B',X'1F820000000000002082000000000000',X'');
INSERT INTO "sightings" VALUES(2,1578103200000000,'hotspot',X'9BFF528B2A3B4485EB6C4B18D604E905',X'4F6A000000000000506A000000000000',X'');
CREATE INDEX holders ON holdings (sighting);
CREATE VIEW record AS SELECT * FROM sightings
        WHERE EXISTS (SELECT 1 FROM holdings WHERE sighting = id AND NOT taken_back);
COMMIT;
PRAGMA user_version = 2;
