BEGIN TRANSACTION;
CREATE TABLE checkpoints (time INTEGER PRIMARY KEY, depth INTEGER NOT NULL, state BLOB NOT NULL);
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "facts" VALUES('grid','{"columns": 244, "rows": 238, "cell_metres": 1000.0, "crs": "+proj=aeqd +lon_0=148.24 +lat_0=-35.55 +datum=WGS84 +units=m", "west": -122000.0, "south": -119000.0}');
INSERT INTO "facts" VALUES('reading','"97e5de862684f10d2348a31930d98f15"');
INSERT INTO "facts" VALUES('learning','"5a0bd992200d3b9c1da0b864b29325d9"');
INSERT INTO "facts" VALUES('clock','"utc"');
CREATE TABLE files (path TEXT PRIMARY KEY, signature TEXT NOT NULL, notes TEXT NOT NULL, problem TEXT);
INSERT INTO "files" VALUES('feed/rfs_2020-01-04T0100.json','387:1797823786310999915:1797823786310999915','["rfs_2020-01-04T0100.json: read 1 feature and kept 1. Left out: 0 off the grid.", "An RFS snapshot is no older than its latest pubDate, read as day-first and UTC.", "A snapshot is dated by the time in its name, where that is later than the times inside it (in UTC unless it names a zone). Setting time_field keeps those instead."]',NULL);
INSERT INTO "files" VALUES('feed/rfs_2020-01-04T0200.json','387:1797823786311203026:1797823786311203026','["rfs_2020-01-04T0200.json: read 1 feature and kept 1. Left out: 0 off the grid.", "An RFS snapshot is no older than its latest pubDate, read as day-first and UTC.", "A snapshot is dated by the time in its name, where that is later than the times inside it (in UTC unless it names a zone). Setting time_field keeps those instead."]',NULL);
INSERT INTO "files" VALUES('feed/rfs_2020-01-04T0300.json','387:1797823786311395220:1797823786311395220','["rfs_2020-01-04T0300.json: read 1 feature and kept 1. Left out: 0 off the grid.", "An RFS snapshot is no older than its latest pubDate, read as day-first and UTC.", "A snapshot is dated by the time in its name, where that is later than the times inside it (in UTC unless it names a zone). Setting time_field keeps those instead."]',NULL);
CREATE TABLE holdings (
        path TEXT NOT NULL, sighting INTEGER NOT NULL, current INTEGER NOT NULL,
        PRIMARY KEY (path, sighting));
INSERT INTO "holdings" VALUES('feed/rfs_2020-01-04T0100.json',1,1);
INSERT INTO "holdings" VALUES('feed/rfs_2020-01-04T0200.json',2,1);
INSERT INTO "holdings" VALUES('feed/rfs_2020-01-04T0300.json',3,1);
CREATE TABLE sightings (
        id INTEGER PRIMARY KEY, time INTEGER NOT NULL, meaning TEXT NOT NULL, digest BLOB NOT NULL,
        runs BLOB NOT NULL, spans BLOB NOT NULL, UNIQUE (time, meaning, digest));
INSERT INTO "sightings" VALUES(1,1578099600000000,'extent',X'8CEE4F4BCCC32D4625B5259474F58838',X'8A790000000000008D790000000000007E7A000000000000817A000000000000727B000000000000757B000000000000',X'');
INSERT INTO "sightings" VALUES(2,1578103200000000,'extent',X'262D592FE13E19F2E3790B1BBD68B470',X'8A790000000000008D790000000000007E7A000000000000817A000000000000727B000000000000757B000000000000667C000000000000697C000000000000',X'');
INSERT INTO "sightings" VALUES(3,1578106800000000,'extent',X'262D592FE13E19F2E3790B1BBD68B470',X'8A790000000000008D790000000000007E7A000000000000817A000000000000727B000000000000757B000000000000667C000000000000697C000000000000',X'');
CREATE INDEX holders ON holdings (sighting);
COMMIT;
PRAGMA user_version = 1;
