-- Touches much of SQLite, with extreme numbers and deliberate errors. Its output is repeatable.
PRAGMA page_size = 1024;
PRAGMA cache_size = 20;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA foreign_keys = ON;
CREATE TABLE dept(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE COLLATE NOCASE, budget REAL DEFAULT 1e3);
CREATE TABLE emp(id INTEGER PRIMARY KEY, dept INT REFERENCES dept ON DELETE CASCADE ON UPDATE CASCADE,
  name TEXT NOT NULL, pay INT CHECK(pay >= 0), boss INT, photo BLOB, band INT AS (pay / 1000) STORED);
CREATE TABLE log(what TEXT, id INT, PRIMARY KEY(what, id DESC)) WITHOUT ROWID;
CREATE TABLE typed(a INT, b TEXT, c ANY) STRICT;
CREATE TRIGGER raised AFTER UPDATE OF pay ON emp WHEN new.pay > old.pay BEGIN
  INSERT OR IGNORE INTO log VALUES('raise', new.id);
END;
CREATE TRIGGER guard BEFORE DELETE ON dept WHEN old.id = 1 BEGIN SELECT RAISE(ABORT, 'kept'); END;
CREATE VIEW rich AS SELECT e.name, d.name AS dept, pay FROM emp e JOIN dept d ON d.id = e.dept WHERE pay > 9000;
BEGIN;
WITH RECURSIVE n(i) AS (VALUES(1) UNION ALL SELECT i + 1 FROM n WHERE i < 12)
  INSERT INTO dept(name, budget) SELECT 'Dept ' || char(64 + i), i * 1234.5 FROM n;
WITH RECURSIVE n(i, r) AS (VALUES(1, 7) UNION ALL SELECT i + 1, (r * 1103515245 + 12345) % 2147483648 FROM n WHERE i < 3000)
  INSERT INTO emp SELECT i, 1 + r / 7 % 12, printf('e%08x', r), r % 10000, nullif(i / 3, 0),
    CASE WHEN i % 50 = 0 THEN zeroblob(r % 5000) END FROM n;
COMMIT;
CREATE INDEX by_dept ON emp(dept, pay DESC);
CREATE INDEX by_name ON emp(lower(name)) WHERE pay > 100;
CREATE INDEX by_boss ON emp(boss);
ANALYZE;
SELECT dept, count(*), sum(pay), avg(pay), min(name), max(pay), total(band) FROM emp GROUP BY dept HAVING count(*) > 5 ORDER BY 3 DESC;
SELECT * FROM rich ORDER BY pay DESC, name LIMIT 8 OFFSET 3;
SELECT count(DISTINCT band), count(*) FILTER (WHERE pay % 2), group_concat(DISTINCT band ORDER BY band DESC) FROM emp;
SELECT a.id, b.id FROM emp a LEFT JOIN emp b ON b.boss = a.id AND b.pay > 9900 WHERE a.id BETWEEN 10 AND 20;
SELECT count(*), count(l.id), count(d.id) FROM dept d FULL JOIN (SELECT id FROM emp WHERE id % 5 = 0 LIMIT 9) l USING(id);
SELECT count(*) FROM emp a, emp b WHERE a.pay = b.pay AND a.id < b.id;
SELECT id FROM emp WHERE (dept = 3 AND pay < 200) OR boss IN (5, 77, 901) OR id = 2999 ORDER BY id;
SELECT name FROM dept d WHERE EXISTS (SELECT 1 FROM emp WHERE dept = d.id AND pay > 9980) AND id NOT IN (SELECT boss FROM emp WHERE id < 9 AND boss NOT NULL);
SELECT count(*) FROM emp WHERE (dept, pay) > (6, 5000) AND name LIKE 'E1%' AND name NOT GLOB '*[a-c]?';
SELECT band FROM emp WHERE dept = 1 INTERSECT SELECT band FROM emp WHERE dept = 2 EXCEPT SELECT 3 UNION SELECT 99 ORDER BY 1;
SELECT id, rank() OVER w, dense_rank() OVER w, ntile(4) OVER w, lag(pay, 2, -1) OVER w, percent_rank() OVER w,
  sum(pay) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING EXCLUDE CURRENT ROW),
  count(*) OVER (ORDER BY pay RANGE BETWEEN 900 PRECEDING AND CURRENT ROW), nth_value(name, 2) OVER w
  FROM emp WHERE id < 25 WINDOW w AS (PARTITION BY dept % 3 ORDER BY pay) ORDER BY id;
WITH RECURSIVE chain(id, depth) AS (SELECT 2999, 0 UNION SELECT boss, depth + 1 FROM emp JOIN chain USING(id) WHERE boss NOT NULL) SELECT * FROM chain;
EXPLAIN QUERY PLAN SELECT * FROM rich WHERE dept = 'dept c';
EXPLAIN SELECT max(pay) FROM emp WHERE dept = 4;
SAVEPOINT outer_one;
UPDATE emp SET pay = pay + 17, photo = zeroblob(id) WHERE id % 7 = 0;
SAVEPOINT inner_one;
DELETE FROM dept WHERE id % 4 = 2 RETURNING name;
SELECT count(*), sum(length(photo)) FROM emp;
ROLLBACK TO inner_one;
RELEASE outer_one;
UPDATE dept SET id = id + 100 WHERE id > 9;
UPDATE emp SET boss = d.id FROM dept d WHERE d.id = emp.dept AND emp.id < 40;
INSERT INTO dept(name) VALUES('DEPT A') ON CONFLICT(name) DO UPDATE SET budget = budget * 2 RETURNING *;
REPLACE INTO log SELECT 'raise', id FROM emp WHERE id < 100;
DELETE FROM emp WHERE id % 3 = 1;
PRAGMA incremental_vacuum(10);
ALTER TABLE emp ADD COLUMN note TEXT DEFAULT 'none';
ALTER TABLE emp RENAME COLUMN pay TO salary;
ALTER TABLE log RENAME TO journal;
ALTER TABLE typed DROP COLUMN b;
SELECT sql FROM sqlite_schema ORDER BY name;
SELECT 9223372036854775807 + 1, -9223372036854775808 / -1, -9223372036854775808 % -1, 7 / 0, 1 << 63, 1 << 64, -8 >> 70, 5 >> -2, ~0, 0x7fffffffffffffff * 2;
SELECT CAST('12abc' AS INT), CAST(1e30 AS INT), CAST('-1e-400' AS REAL), 1e308 * 10, CAST(x'313233' AS NUMERIC), round(2.675, 2), 0.1 + 0.2, 4.9e-324, typeof(1 / 2.0), sign(-3);
SELECT printf('%5d|%-8s|%08.3f|%x|%,d|%e|%g|%q|%c|%.3s|%lld|%o', 42, 'ab', 3.14159, -1, 1234567890, 1e-7, 1e21, 'it''s', 'xyz', 'äöüß', -9223372036854775808, 511);
SELECT substr('héllo wörld', -5, 3), substr('abc', 0, -9223372036854775808), instr('banana', 'nan'), replace('aaa', 'a', 'bb'), trim('xxhixx', 'x'), upper('abç'), unicode('€'), char(0x1F600, 0x7ff), hex('é'), quote(x'00ff'), hex(unhex('4a 4B', ' ')), concat_ws('-', 1, NULL, 2.5), octet_length('€');
SELECT date('2024-02-29', '+1 year'), datetime(1700000000, 'unixepoch', 'start of month', 'weekday 3'), julianday('1999-12-31 23:59:59.5'), strftime('%j %W %s %f %u %G', '2021-01-03 04:05:06.789'), timediff('2020-03-01', '1970-05-17'), date('0000-01-01', '-1 day');
SELECT json_extract('{"a":[1,2.5,{"b":"\u00e9\n"}]}', '$.a[#-1].b'), json_set('{}', '$.x', json_array(1, NULL, 'q')), json_patch('{"a":1,"b":2}', '{"a":null,"c":{}}'), json('{a:0x1F,/*c*/b:.5,}'), hex(jsonb('[true,-12,"x"]')), json_valid('[1,'), json_pretty('[1,{"k":[]}]'), json_remove('[0,1,2]', '$[1]');
SELECT fullkey, type, atom FROM json_tree((SELECT json_group_object(name, json_array(id, budget)) FROM dept WHERE id < 4));
SELECT abs(-9223372036854775808);
SELECT sum(x) FROM (SELECT 9223372036854775807 AS x UNION ALL SELECT 1);
INSERT INTO emp(id, dept, name, salary) VALUES(2, 1, 'twice', 1);
INSERT INTO emp(dept, name, salary) VALUES(999, 'orphan', 1);
INSERT INTO emp(dept, name, salary) VALUES(1, 'negative', -1);
INSERT INTO typed VALUES('text', 1);
DELETE FROM dept WHERE id = 1;
SELECT missing FROM emp;
SELECT FROM WHERE;
ATTACH ':memory:' AS other;
CREATE TABLE other.copy AS SELECT name, salary, photo FROM emp ORDER BY name DESC;
SELECT count(*), sum(salary) FROM other.copy NATURAL JOIN emp;
DETACH other;
REINDEX;
DROP INDEX by_boss;
VACUUM;
PRAGMA integrity_check;
PRAGMA foreign_key_check;
SELECT * FROM pragma_table_xinfo('emp');
SELECT count(*), sum(id) FROM journal;
DROP VIEW rich;
DROP TABLE emp;
SELECT 'workload complete';
