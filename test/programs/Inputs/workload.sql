-- Rows of many sizes, an index, sorts, long strings and a rewrite of the file.
PRAGMA synchronous = OFF;
CREATE TABLE item(id INTEGER PRIMARY KEY, bucket INTEGER, body TEXT);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 30000)
INSERT INTO item
SELECT i, i * 7919 % 101, printf('%d-%.*c', i * 31 % 9973, i % 400, 'x') FROM n;
CREATE INDEX by_body ON item(body);
SELECT 'rows', count(*) FROM item;
SELECT bucket, count(*), hex(sha3(group_concat(body)))
FROM (SELECT * FROM item ORDER BY bucket, id) GROUP BY bucket;
SELECT count(*) FROM item a JOIN item b ON a.body = b.body;
UPDATE item SET body = replace(body, 'x', 'yz') WHERE id % 5 = 0;
DELETE FROM item WHERE id % 3 = 0;
VACUUM;
SELECT 'kept', count(*), hex(sha3(group_concat(body))) FROM item;
SELECT 'integrity', * FROM pragma_integrity_check;
