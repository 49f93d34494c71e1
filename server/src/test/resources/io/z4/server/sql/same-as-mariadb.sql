-- One statement a line. z4 and MariaDB must give the same columns and rows, or the same error.
-- Rows are compared in order if the statement has an ORDER BY outside parentheses.

-- Whole tables
SELECT * FROM tasks
SELECT * FROM queues
SELECT t.* FROM z4.tasks t ORDER BY id
SELECT z4.tasks.id, tasks.queue FROM tasks
SELECT id AS `the id`, queue 'the queue', attempts + 1, 'text', 1.50, NULL FROM tasks

-- Filters that reach the store
SELECT id FROM tasks WHERE queue = 'emails'
SELECT id FROM tasks WHERE 'Emails' = queue
SELECT id FROM tasks WHERE queue = 'emails '
SELECT id FROM tasks WHERE queue = ''
SELECT id FROM tasks WHERE queue = NULL
SELECT id FROM tasks WHERE queue = 0
SELECT id FROM tasks WHERE queue = 42
SELECT id FROM tasks WHERE queue = 'zoë 🚀'
SELECT id FROM tasks WHERE queue COLLATE utf8mb4_general_ci = 'EMAILS'
SELECT id FROM tasks WHERE queue = BINARY 'emails'
SELECT id FROM tasks WHERE queue IN ('emails', 'reports', 'emails', 'nope', NULL)
SELECT id FROM tasks WHERE queue NOT IN ('emails', 'reports')
SELECT id FROM tasks WHERE queue NOT IN ('emails', NULL)
SELECT id FROM tasks WHERE queue <> 'emails' AND queue <= 'reports'
SELECT id FROM tasks WHERE queue > 'emails'
SELECT id FROM tasks WHERE queue BETWEEN 'E' AND 'f'
SELECT id FROM tasks WHERE queue LIKE 'e%'
SELECT id FROM tasks WHERE queue = 'emails' OR queue LIKE '%ports'
SELECT id FROM tasks WHERE queue = 'emails' OR attempts > 0
SELECT id FROM tasks WHERE queue = 'emails' AND queue = 'reports'
SELECT id FROM tasks WHERE NOT (queue = 'emails' AND state = 'ready')
SELECT id FROM tasks WHERE (queue = 'emails' AND state = 'ready') OR (queue = 'reports' AND state = 'leased')
SELECT id FROM tasks WHERE (queue, state) IN (('emails', 'scheduled'), ('reports', 'leased'))
SELECT id FROM tasks WHERE queue <=> 'reports'
SELECT id FROM tasks WHERE state = 'READY'
SELECT id FROM tasks WHERE state IN ('leased', 'dead')
SELECT id FROM tasks WHERE state > 'leased'
SELECT id FROM tasks WHERE state = 'nope'
SELECT id FROM tasks WHERE deliver_at = '2122-04-16 12:00:00'
SELECT id FROM tasks WHERE deliver_at > '2122-04-16 12:00:00'
SELECT id FROM tasks WHERE deliver_at >= '2122-04-16 12:00:00' AND deliver_at < '2122-04-18'
SELECT id FROM tasks WHERE '2122-04-17' > deliver_at AND queue = 'emails'
SELECT id FROM tasks WHERE deliver_at BETWEEN '2122-04-16' AND '2122-04-17'
SELECT id FROM tasks WHERE deliver_at NOT BETWEEN '2122-04-16' AND '2122-04-17'
SELECT id FROM tasks WHERE deliver_at BETWEEN '2122-04-17' AND '2122-04-16'
SELECT id FROM tasks WHERE deliver_at < '2001-01-01' OR deliver_at > '2122-04-20' OR deliver_at > '2122-04-19'
SELECT id FROM tasks WHERE deliver_at < '1970-01-01'
SELECT id FROM tasks WHERE deliver_at >= '9999-12-31 23:59:59.999999'
SELECT id FROM tasks WHERE deliver_at IN ('2122-04-16 12:00:00', '2122-04-16T19:00:01.250001', NULL)
SELECT id FROM tasks WHERE deliver_at > 21220417
SELECT id FROM tasks WHERE deliver_at > DATE '2122-04-17' AND deliver_at < TIMESTAMP '2122-04-19 10:00:00'
SELECT id FROM tasks WHERE DATE(deliver_at) = '2122-04-17'
SELECT id FROM tasks WHERE DATE(deliver_at) <= '2122-04-17 08:00' AND DATE(deliver_at) > '2122-04-15 23:00'
SELECT id FROM tasks WHERE deliver_at < NOW() + INTERVAL 1 DAY
SELECT id FROM tasks WHERE deliver_at LIKE '2122-04-17%'
SELECT id FROM tasks WHERE state = 'leased' AND (deliver_at < '2001-01-01' OR deliver_at BETWEEN '2002-01-01' AND '2100-01-01')
SELECT id FROM tasks WHERE deliver_at > created_at
SELECT id FROM tasks WHERE id > '00000000000a'
SELECT id FROM tasks WHERE id BETWEEN '000000000003' AND '000000000010z'
SELECT id FROM tasks WHERE id < '1' AND id >= '' AND queue = 'reports'
SELECT id FROM tasks WHERE id = 'nope' OR id > 'g'
SELECT id FROM tasks WHERE id LIKE '00000000001%'
SELECT * FROM tasks WHERE id = (SELECT MIN(id) FROM tasks)
SELECT * FROM tasks WHERE id = (SELECT MIN(id) FROM tasks) AND queue = 'reports'
SELECT id, ready FROM queues WHERE id IN ('emails', 'idle', 'nope')
SELECT id FROM queues WHERE id LIKE '%s' AND ready + scheduled > 0

-- Other filters
SELECT id FROM tasks WHERE last_retry IS NULL
SELECT id FROM tasks WHERE last_retry IS NOT NULL AND last_error IS NULL
SELECT id FROM tasks WHERE attempts
SELECT id FROM tasks WHERE !attempts && priority = 0
SELECT id FROM tasks WHERE attempts = '1' || attempts = 2.0
SELECT id FROM tasks WHERE attempts > 0 XOR queue = 'reports'
SELECT id FROM tasks WHERE (last_retry > created_at) IS NOT TRUE
SELECT id FROM tasks WHERE payload = 'email 3'
SELECT id FROM tasks WHERE payload = 'EMAIL 3'
SELECT id FROM tasks WHERE CAST(payload AS CHAR) = 'EMAIL 3'
SELECT id FROM tasks WHERE payload LIKE '%zoë%'
SELECT id FROM tasks WHERE payload = X'00FF80'
SELECT id FROM tasks WHERE payload = ''
SELECT id FROM tasks WHERE LENGTH(payload) > 1000
SELECT id FROM tasks WHERE queue REGEXP '^(e|r).*s$'
SELECT id FROM tasks WHERE metadata LIKE '%user1%'
SELECT 1 WHERE 1 = 0
SELECT 1 FROM DUAL WHERE NULL

-- Grouping
SELECT COUNT(*), COUNT(last_retry), COUNT(DISTINCT queue), COUNT(DISTINCT queue, state) FROM tasks
SELECT COUNT(*), SUM(attempts), AVG(attempts), MIN(id), MAX(deliver_at), GROUP_CONCAT(id), BIT_AND(attempts) FROM tasks WHERE queue = 'nope'
SELECT queue, state, COUNT(*) n FROM tasks GROUP BY queue, state ORDER BY n DESC, 1, 2
SELECT queue, SUM(attempts), AVG(attempts), MIN(deliver_at), MAX(LENGTH(payload)) FROM tasks GROUP BY 1
SELECT queue, SUM(state = 'ready') ready, SUM(state = 'leased') / COUNT(*) share FROM tasks GROUP BY queue
SELECT DATE(deliver_at) day, COUNT(*) FROM tasks GROUP BY day ORDER BY day
SELECT HOUR(deliver_at) + 1, COUNT(*) FROM tasks GROUP BY HOUR(deliver_at)
SELECT queue FROM tasks GROUP BY queue HAVING COUNT(*) > 2 ORDER BY COUNT(*), queue
SELECT queue, COUNT(*) n FROM tasks GROUP BY queue HAVING n BETWEEN 2 AND 10 AND queue <> '42'
SELECT queue FROM tasks GROUP BY queue HAVING MAX(attempts) > 1 OR MIN(deliver_at) < '2001-01-01'
SELECT COUNT(*) FROM tasks HAVING COUNT(*) > 1000
SELECT id, attempts * 2 doubled FROM tasks HAVING doubled > 1
SELECT last_retry IS NULL fresh, COUNT(*) FROM tasks GROUP BY fresh
SELECT last_error, COUNT(*) FROM tasks GROUP BY last_error
SELECT COUNT(*) FROM tasks GROUP BY CAST(CONCAT(queue) AS CHAR)
SELECT COUNT(*) FROM tasks GROUP BY payload
SELECT COUNT(*) FROM tasks GROUP BY 'one'
SELECT COUNT(*) FROM tasks WHERE queue = 'nope' GROUP BY state
SELECT attempts / 3 third, COUNT(*) FROM tasks GROUP BY third
SELECT SUM(DISTINCT attempts), AVG(DISTINCT attempts), MAX(DISTINCT attempts), SUM(attempts * 1.5), SUM(attempts * 1e0) FROM tasks
SELECT BIT_OR(attempts), BIT_XOR(attempts), BIT_AND(attempts + 4) FROM tasks
SELECT ROUND(STDDEV(attempts * 1e0) * 1000), ROUND(VAR_SAMP(attempts * 1e0) * 1000) FROM tasks
SELECT state, GROUP_CONCAT(DISTINCT queue ORDER BY queue DESC SEPARATOR ' | ') FROM tasks GROUP BY state
SELECT GROUP_CONCAT(queue, ':', attempts ORDER BY attempts DESC, id) FROM tasks WHERE attempts > 0
SELECT LENGTH(GROUP_CONCAT(payload ORDER BY id)) FROM tasks
SELECT MIN(queue), MAX(queue), MIN(state), MAX(payload), MIN(last_retry) FROM tasks
SELECT queue, state, COUNT(*) FROM tasks GROUP BY queue, state WITH ROLLUP
SELECT state, COUNT(*) FROM tasks WHERE queue = 'nope' GROUP BY state WITH ROLLUP
SELECT q.id, q.ready, COUNT(t.id) FROM queues q LEFT JOIN tasks t ON t.queue = q.id GROUP BY q.id
SELECT queue, COUNT(*) FROM tasks WHERE queue = 'emails'
SELECT COUNT(*), 1 + 1, MAX(1)

-- Order, limits and duplicates
SELECT id FROM tasks ORDER BY deliver_at DESC, id LIMIT 5
SELECT id FROM tasks ORDER BY created_at DESC, id DESC LIMIT 3, 4
SELECT id FROM tasks ORDER BY id LIMIT 4 OFFSET 30
SELECT id FROM tasks ORDER BY id LIMIT 0
SELECT id FROM tasks ORDER BY id LIMIT 5, 18446744073709551615
SELECT id FROM tasks ORDER BY id LIMIT 1000, 1
SELECT id, last_retry FROM tasks ORDER BY last_retry, id
SELECT id, last_retry FROM tasks ORDER BY 2 DESC, 1
SELECT queue id FROM tasks ORDER BY id
SELECT id FROM tasks ORDER BY FIELD(state, 'leased', 'ready', 'scheduled'), -attempts, LENGTH(payload), id
SELECT id FROM tasks ORDER BY payload, id
SELECT id, attempts + 1 a FROM tasks ORDER BY a * -1, NULL, id
SELECT DISTINCT queue FROM tasks ORDER BY queue
SELECT DISTINCT state, attempts FROM tasks ORDER BY attempts DESC, state LIMIT 3
SELECT DISTINCT last_error FROM tasks
SELECT DISTINCT COUNT(*) FROM tasks GROUP BY queue
SELECT v FROM (SELECT 'b' v UNION SELECT 'A' UNION SELECT '_' UNION SELECT '1' UNION SELECT 'é' UNION SELECT 'Z' UNION SELECT '-' UNION SELECT ' ') s ORDER BY v

-- Joins
SELECT t.id, q.ready FROM tasks t JOIN queues q ON q.id = t.queue
SELECT t.id, q.ready FROM queues q, tasks t WHERE q.id = t.queue AND q.leased > 0 AND t.state <> 'ready'
SELECT q.id, t.id FROM queues q LEFT JOIN tasks t ON t.queue = q.id AND t.state = 'leased'
SELECT q.id FROM queues q LEFT JOIN tasks t ON t.queue = q.id WHERE t.id IS NULL
SELECT q.id FROM queues q LEFT JOIN tasks t ON t.queue = q.id WHERE t.queue IS NULL OR t.queue = 'reports'
SELECT q.id FROM queues q LEFT JOIN tasks t ON t.queue = q.id WHERE COALESCE(t.state, 'none') <> 'ready'
SELECT q.id FROM queues q LEFT JOIN tasks t ON t.queue = q.id WHERE t.state = 'leased'
SELECT q.id, t.id FROM queues q LEFT JOIN tasks t ON q.id = 'emails' AND t.attempts = 2
SELECT q.id, t.id FROM tasks t RIGHT JOIN queues q ON t.queue = q.id AND t.deliver_at > '2122-04-19'
SELECT q.id, t.id FROM queues q LEFT JOIN tasks t ON FALSE
SELECT a.id, b.id FROM queues a CROSS JOIN queues b WHERE a.ready > b.ready
SELECT a.id, b.id FROM tasks a JOIN tasks b ON a.id = b.id
SELECT a.id, b.id FROM tasks a JOIN tasks b ON a.deliver_at = b.deliver_at AND a.id < b.id
SELECT a.id, b.id FROM tasks a JOIN tasks b ON a.attempts = b.attempts + 1 AND a.state = b.state
SELECT a.id, b.id FROM tasks a LEFT JOIN tasks b ON a.last_retry = b.last_retry
SELECT a.id, b.id FROM tasks a JOIN tasks b ON a.attempts / 2 = b.attempts
SELECT a.id, b.id FROM tasks a JOIN tasks b ON JSON_VALUE(a.metadata, '$.user') = JSON_VALUE(b.metadata, '$.user')
SELECT q.id, t.id FROM queues q LEFT JOIN tasks t ON t.queue = q.id WHERE IFNULL(t.attempts, 0) = q.leased
SELECT * FROM queues a JOIN (SELECT queue id, COUNT(*) n FROM tasks GROUP BY queue) b USING (id)
SELECT id, n FROM queues LEFT JOIN (SELECT queue id, COUNT(*) n FROM tasks GROUP BY queue) b USING (id)
SELECT * FROM (SELECT queue id, COUNT(*) n FROM tasks GROUP BY queue) b RIGHT JOIN queues USING (id)
SELECT * FROM (SELECT id, ready FROM queues) a NATURAL JOIN (SELECT scheduled, id FROM queues) b
SELECT q.id, a.id, b.id FROM queues q LEFT JOIN tasks a ON a.queue = q.id AND a.state = 'leased' LEFT JOIN tasks b ON b.id = a.id AND b.attempts = 2
SELECT q.id, a.id, r.id FROM queues q LEFT JOIN (tasks a JOIN queues r ON r.id = a.queue AND r.leased > 0) ON a.queue = q.id
SELECT q.id, a.id, r.id FROM queues q LEFT JOIN tasks a ON a.queue = q.id JOIN queues r ON r.id = q.id AND (a.attempts > 0 OR a.id IS NULL)
SELECT q.id, a.id, r.id FROM tasks a JOIN queues r ON r.id = a.queue AND a.attempts > 0 RIGHT JOIN queues q ON q.id = r.id
SELECT q.id, c.one FROM queues q LEFT JOIN (SELECT 1 one, 'emails' name) c ON c.name = q.id
SELECT COUNT(*) FROM tasks a, tasks b, queues c

-- Subqueries
SELECT id FROM queues WHERE id IN (SELECT queue FROM tasks WHERE state = 'leased')
SELECT id FROM queues WHERE id NOT IN (SELECT queue FROM tasks)
SELECT id FROM queues WHERE id NOT IN (SELECT group_key FROM tasks)
SELECT id FROM tasks WHERE queue IN (SELECT id FROM queues WHERE leased > 0)
SELECT id FROM queues q WHERE EXISTS (SELECT * FROM tasks WHERE queue = q.id AND attempts > 0)
SELECT id FROM queues q WHERE NOT EXISTS (SELECT 1 FROM tasks t WHERE t.queue = q.id)
SELECT id, (SELECT COUNT(*) FROM tasks WHERE queue = q.id) FROM queues q
SELECT id, (SELECT id FROM tasks WHERE queue = q.id ORDER BY deliver_at DESC, id LIMIT 1) FROM queues q
SELECT id FROM tasks t WHERE deliver_at = (SELECT MAX(deliver_at) FROM tasks WHERE queue = t.queue)
SELECT id FROM tasks WHERE attempts > (SELECT AVG(attempts) FROM tasks)
SELECT id FROM queues WHERE ready >= ALL (SELECT ready FROM queues)
SELECT id FROM queues WHERE ready > ANY (SELECT attempts FROM tasks WHERE attempts > 0)
SELECT 1 > ALL (SELECT 1 FROM DUAL WHERE 0), NULL IN (SELECT 1 FROM DUAL WHERE 0), NULL IN (SELECT 1), 2 <> ALL (SELECT NULL), 1 = SOME (SELECT '1')
SELECT id FROM tasks WHERE (queue, deliver_at) IN (SELECT queue, MIN(deliver_at) FROM tasks GROUP BY queue)
SELECT (1, NULL) IN (SELECT 1, 2), (2, NULL) IN (SELECT 1, 2), (1, 2) = (SELECT 1, 2), (1, 2) < (1, 3), (2, 1) <= (1, 3), ROW(1, NULL) <> ROW(2, 1)
SELECT queue, (SELECT ready FROM queues WHERE id = t.queue), COUNT(*) FROM tasks t GROUP BY queue
SELECT queue FROM tasks GROUP BY queue HAVING COUNT(*) > (SELECT COUNT(*) FROM tasks WHERE queue = '42')
SELECT id FROM queues q WHERE EXISTS (SELECT 1 FROM tasks a WHERE a.queue = q.id AND EXISTS (SELECT 1 FROM tasks b WHERE b.queue = q.id AND b.attempts > a.attempts))
SELECT MAX(n), AVG(n) FROM (SELECT COUNT(*) n FROM tasks GROUP BY queue) counts
SELECT * FROM (SELECT id, deliver_at FROM tasks ORDER BY deliver_at DESC, id LIMIT 4) last ORDER BY deliver_at, id
SELECT (SELECT id FROM tasks WHERE queue = 'nope'), ((SELECT 1) + 1)
SELECT IF(ready > 1000, (SELECT id FROM tasks), 'few') FROM queues

-- Set operations and common tables
SELECT queue FROM tasks UNION SELECT id FROM queues
SELECT queue FROM tasks UNION ALL SELECT id FROM queues ORDER BY queue DESC LIMIT 7
(SELECT id FROM tasks ORDER BY id LIMIT 2) UNION ALL (SELECT id FROM tasks ORDER BY id DESC LIMIT 2) ORDER BY 1
SELECT 1 UNION SELECT 1 UNION ALL SELECT 1
SELECT 1 UNION ALL SELECT 1 UNION SELECT 2.50 UNION SELECT NULL
SELECT 1 n UNION SELECT 'a' UNION SELECT 'A'
SELECT DATE '2020-01-02' d UNION SELECT TIMESTAMP '2020-01-02 03:04:05'
SELECT id FROM queues EXCEPT SELECT queue FROM tasks
SELECT queue FROM tasks INTERSECT SELECT id FROM queues WHERE leased > 0
SELECT queue FROM tasks EXCEPT ALL SELECT id FROM queues
SELECT state FROM tasks INTERSECT ALL SELECT state FROM tasks WHERE attempts > 0
SELECT 1 UNION SELECT 2 INTERSECT SELECT 3
WITH busy AS (SELECT * FROM queues WHERE ready > 0), n (total) AS (SELECT COUNT(*) FROM busy) SELECT id, total FROM busy, n
WITH c AS (SELECT queue, COUNT(*) n FROM tasks GROUP BY queue) SELECT queue FROM c WHERE n = (SELECT MAX(n) FROM c)
WITH RECURSIVE days (d) AS (SELECT DATE '2122-04-15' UNION ALL SELECT d + INTERVAL 1 DAY FROM days WHERE d < '2122-04-22') SELECT d, COUNT(id) FROM days LEFT JOIN tasks ON DATE(deliver_at) = d GROUP BY d
WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT n % 5 + 1 FROM r) SELECT * FROM r

-- Windows
SELECT id, ROW_NUMBER() OVER (PARTITION BY queue ORDER BY deliver_at DESC, id) FROM tasks
SELECT id, RANK() OVER w, DENSE_RANK() OVER w FROM tasks WINDOW w AS (ORDER BY attempts DESC, state)
SELECT id, NTILE(4) OVER (ORDER BY id), LAG(deliver_at) OVER (ORDER BY id), LEAD(queue, 2) OVER (ORDER BY id) FROM tasks
SELECT id, COUNT(*) OVER (), SUM(attempts) OVER (PARTITION BY queue), AVG(attempts) OVER (ORDER BY id), MAX(queue) OVER (PARTITION BY state) FROM tasks
SELECT id, SUM(attempts) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING), COUNT(*) OVER (ORDER BY attempts RANGE 1 PRECEDING) FROM tasks
SELECT id, FIRST_VALUE(id) OVER w, LAST_VALUE(last_retry) OVER w, NTH_VALUE(id, 2) OVER w FROM tasks WINDOW w AS (PARTITION BY queue ORDER BY id)
SELECT id, LAST_VALUE(id) OVER (ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING), COUNT(id) OVER (ORDER BY id ROWS BETWEEN 3 PRECEDING AND 2 PRECEDING) FROM tasks
SELECT id, FIRST_VALUE(id) OVER w, LAST_VALUE(id) OVER w FROM tasks WINDOW w AS (ORDER BY id ROWS BETWEEN 1 PRECEDING AND UNBOUNDED FOLLOWING)
SELECT id, FIRST_VALUE(id) OVER w, LAST_VALUE(id) OVER w FROM tasks WINDOW w AS (ORDER BY id RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
SELECT queue, COUNT(*), 100 * COUNT(*) / SUM(COUNT(*)) OVER () share, RANK() OVER (ORDER BY COUNT(*) DESC) FROM tasks GROUP BY queue
SELECT id FROM (SELECT id, ROW_NUMBER() OVER (PARTITION BY queue ORDER BY id) n FROM tasks) numbered WHERE n <= 2

-- Numbers
SELECT 7 / 2, 1 / 0, 7 DIV 2, -7 DIV 2, 7 % 3, -7 MOD 3, 7.5 % 2, MOD(7, 0), 1 / 3 * 3, 2 / 3, 1.00 / 3
SELECT 1 + 2 * 3, (1 + 2) * 3, -2 - -3, 2 * 1.5, 1.25 * 1.25, 0.1 + 0.2, 0.1e0 + 0.2e0, 1e3, .5, 5.
SELECT '3' + 4, '1.5x' * 2, 'x' + 1, NULL + 1, TRUE + TRUE, ' 12 ' + 0, '1e2' + 0, 0x10 + 0, b'101' + 0
SELECT 9223372036854775807, -9223372036854775808, 18446744073709551615, 99999999999999999999 + 1, 18446744073709551615 - 1
SELECT 5 & 3, 5 | 3, 5 ^ 3, ~0, 1 << 63, 256 >> 4, -1 & 255, BIT_COUNT(255)
SELECT ROUND(2.5), ROUND(-2.5), ROUND(1.2345, 2), ROUND(1250, -2), ROUND(2.5e0), TRUNCATE(-1.999, 1), TRUNCATE(199, -1), ROUND(NULL), ROUND(7 / 3, 2)
SELECT CEIL(1.2), CEILING(-1.2), FLOOR(1.8), FLOOR(-1.2), FLOOR(7 / 2), ABS(-3), ABS(-1.50), SIGN(-0.1), SIGN(0)
SELECT POW(2, 10), SQRT(16), SQRT(-1), EXP(0), LN(1), LN(0), LOG(2, 8), LOG2(1024), LOG10(1000), POWER(2, -1), COS(0)
SELECT 1e15, 1e14, 123456789e10, 1.5e-7, 1e-16, 2e23, 1e0 / 3, -1e100
SELECT FORMAT(1234567.891, 2), FORMAT(0.5, 0), FORMAT(-1234, 1), CONV('ff', 16, 10), CONV(-1, 10, 16), CONV('z', 36, 2), BIN(5), OCT(8), HEX(255), CRC32('z4')
SELECT GREATEST(1, 2.5, 2), LEAST(3, NULL) IS NULL, GREATEST('a', 'B'), LEAST(DATE '2020-01-01', DATE '2019-01-01')

-- Comparison and logic
SELECT 1 = '1', 1 = 1.0, 'a' = 'A', 'é' = 'E', 'ß' = 'ss', 'a' = 'a ', 'abc' = 0, '10' < '9', '10' < 9, BINARY 'a' = 'A', 'a' COLLATE utf8mb4_bin = 'A'
SELECT NULL = NULL, NULL <=> NULL, 1 <=> NULL, NULL IS NULL, 0 IS FALSE, 2 IS TRUE, NULL IS UNKNOWN, ISNULL(1 / 0), 'x' IS TRUE, 0.1 IS TRUE
SELECT NULL AND 0, NULL AND 1, NULL OR 1, NULL OR 0, NOT NULL, 1 XOR 1 XOR 1, NOT 1 = 2, 1 OR 0 AND 0, 3 > 2 > 1
SELECT 2 IN (1, 2), 3 IN (1, NULL), 'a' IN ('A'), 1 IN ('1', 'x'), 2 BETWEEN 1 AND NULL, 0 BETWEEN 1 AND NULL, 'b' NOT BETWEEN 'A' AND 'C', 9223372036854775807 = 9223372036854775806
SELECT IF(1, 'a', 'b'), IF(NULL, 1, 2.5), IFNULL(NULL, 3), NULLIF(1, 1), NULLIF('a', 'b'), COALESCE(NULL, NULL, 'c'), COALESCE(1, 'x'), STRCMP('a', 'B')
SELECT id, CASE state WHEN 'ready' THEN 1 WHEN 'LEASED' THEN 2 END, CASE WHEN attempts > 1 THEN 'again' WHEN attempts THEN 'once' ELSE queue END FROM tasks
SELECT IFNULL(last_retry, created_at), COALESCE(last_retry, 'never') FROM tasks

-- Casts
SELECT CAST(12 AS CHAR), CAST('abcdef' AS CHAR(3)), CAST('12.7x' AS SIGNED), CAST(12.5 AS SIGNED), CAST(-1 AS UNSIGNED), CAST('1.256' AS DECIMAL(5, 2)), CAST(1000 AS DECIMAL(3, 1)), CAST('1.5' AS DOUBLE)
SELECT CAST('2020-02-03 04:05:06' AS DATE), CAST('2020-2-3' AS DATETIME), CAST('20200203040506.5' AS DATETIME(3)), CAST('4:05' AS TIME), CAST('2020-02-30' AS DATE), CAST('junk' AS DATETIME), CAST(20200203 AS DATE)
SELECT CONVERT('7', SIGNED), CONVERT(payload USING utf8mb4), CAST(queue AS BINARY), HEX(CAST('a' AS BINARY(3))), CAST(deliver_at AS CHAR) FROM tasks WHERE queue = 'zoë 🚀'
SELECT DATE '2020-02-03' + 0, TIME '04:05:06' + 0, TIMESTAMP '2020-02-03 04:05:06.5' + 0, CAST(18446744073709551615 AS SIGNED)

-- Strings
SELECT 'it''s', "say ""hi""", 'a\tb\\c\'d', 'x' 'y', N'n', _utf8mb4'é', 0x7A34, X'', '\%'
SELECT CONCAT('a', 1, 2.50), CONCAT('a', NULL), CONCAT_WS('-', 'a', NULL, 'b'), CONCAT_WS(NULL, 'a'), CONCAT(queue, '/', deliver_at), CONCAT(payload, queue) FROM tasks
SELECT LENGTH(queue), CHAR_LENGTH(queue), BIT_LENGTH(queue), LENGTH(payload), CHAR_LENGTH(payload), UPPER(queue), LOWER(queue), REVERSE(queue), HEX(queue) FROM tasks
SELECT LEFT('zoë🚀x', 4), RIGHT('zoë🚀x', 2), LEFT('a', -1), RIGHT('abc', 9), SUBSTRING('zoë🚀x', 3, 2), SUBSTR('abcde', -2), MID('abcde', 0, 2), SUBSTRING('abcde' FROM 2 FOR 2), SUBSTRING('abc', -9), SUBSTRING('abc', 2, -1)
SELECT SUBSTRING_INDEX('a.b.c', '.', 2), SUBSTRING_INDEX('a.b.c', '.', -1), SUBSTRING_INDEX('a.b.c', '.', 9), SUBSTRING_INDEX('a.b.c', '.', 0), SUBSTRING_INDEX('a::b', '::', -1)
SELECT TRIM('  a '), LTRIM('  a '), RTRIM('  a '), TRIM(LEADING 'x' FROM 'xxax'), TRIM(TRAILING 'ab' FROM 'cabab'), TRIM(BOTH 'x' FROM 'xxx'), TRIM('x' FROM 'xax')
SELECT LPAD('7', 3, '0'), RPAD('ab', 7, 'xy'), LPAD('abc', 2, '0'), LPAD('a', -1, '0'), REPEAT('ab', 3), REPEAT('a', -1), CONCAT('[', SPACE(2), ']'), INSERT('abcdef', 2, 3, 'X'), INSERT('abc', 9, 1, 'X')
SELECT REPLACE('aXbxc', 'x', '--'), REPLACE('abc', '', 'x'), LOCATE('B', 'abcb'), LOCATE('b', 'abcb', 3), LOCATE('', 'a'), INSTR('zoë🚀x', 'x'), POSITION('c' IN 'abc'), LOCATE('z', 'abc')
SELECT 'abc' LIKE 'A_C', 'abc' LIKE '%', '' LIKE '_', 'a%c' LIKE 'a\%c', 'abc' LIKE 'a\%c', 'a_c' LIKE 'a|_c' ESCAPE '|', 'aab' LIKE '%ab', '🚀' LIKE '_', 10 LIKE '1%', NULL LIKE 'a', 'abc' NOT LIKE '%d%', 'abc' LIKE BINARY 'A%'
SELECT 'Abc' REGEXP '^a', 'a1' RLIKE '^[[:alpha:]][[:digit:]]$', 'ab' REGEXP '^(a|b){2}$', 'a|b' REGEXP '[|)]', 'ab' NOT REGEXP '\\d', 'aa' REGEXP '(a)\\1', 'a b' REGEXP 'a\\b', REGEXP_SUBSTR('ab12c', '[0-9]+'), REGEXP_INSTR('ab12c', '[0-9]'), REGEXP_REPLACE('a1b22', '[0-9]+', '#')
SELECT ELT(2, 'a', 'b'), ELT(3, 'a'), FIELD('B', 'a', 'b'), FIND_IN_SET('b', 'a,b,c'), FIND_IN_SET('d', 'a,b'), ASCII('z'), ORD('é'), CHAR(122, 52), QUOTE('it''s'), CAST(QUOTE(NULL) AS CHAR)
SELECT MD5(payload), SHA1(payload), SHA2(payload, 256), CRC32(payload), TO_BASE64(LEFT(payload, 100)), HEX(LEFT(payload, 8)), FROM_BASE64(TO_BASE64(payload)) = payload FROM tasks
SELECT UNHEX('7A34'), UNHEX('xyz'), FROM_BASE64('!'), SHA2('a', 1) IS NULL, HEX('é'), UPPER(BINARY 'a')

-- Dates and times
SELECT YEAR(deliver_at), QUARTER(deliver_at), MONTH(deliver_at), DAY(deliver_at), HOUR(deliver_at), MINUTE(deliver_at), SECOND(deliver_at), MICROSECOND(deliver_at), DATE(deliver_at), TIME(deliver_at) FROM tasks
SELECT DAYOFWEEK(deliver_at), WEEKDAY(deliver_at), DAYOFYEAR(deliver_at), DAYNAME(deliver_at), MONTHNAME(deliver_at), LAST_DAY(deliver_at), TO_DAYS(deliver_at), TO_SECONDS(deliver_at) FROM tasks
WITH RECURSIVE s (d) AS (SELECT DATE '2019-12-25' UNION ALL SELECT d + INTERVAL 61 DAY FROM s WHERE d < '2040-01-01') SELECT WEEK(d), WEEK(d, 1), WEEK(d, 2), WEEK(d, 3), WEEK(d, 4), WEEK(d, 5), WEEK(d, 6), WEEK(d, 7), WEEKOFYEAR(d), YEARWEEK(d), YEARWEEK(d, 1), DATE_FORMAT(d, '%U %u %V %v %X %x') FROM s
SELECT DATE_FORMAT(deliver_at, '%Y-%m-%d %H:%i:%s.%f %y %c %e %D %j %M %b %W %a %w %h %I %l %k %p %r %T %% %q') FROM tasks
SELECT EXTRACT(YEAR FROM deliver_at), EXTRACT(YEAR_MONTH FROM deliver_at), EXTRACT(DAY_MINUTE FROM deliver_at), EXTRACT(HOUR_SECOND FROM deliver_at), EXTRACT(SECOND_MICROSECOND FROM deliver_at) FROM tasks
SELECT deliver_at + INTERVAL 1 MONTH, deliver_at - INTERVAL 90 MINUTE, INTERVAL 1 WEEK + deliver_at, DATE_ADD(deliver_at, INTERVAL '1 2:03' DAY_MINUTE), DATE_SUB(deliver_at, INTERVAL 1.5 SECOND), ADDDATE(deliver_at, attempts) FROM tasks
SELECT '2020-01-31' + INTERVAL 1 MONTH, '2020-01-31' + INTERVAL 1 HOUR, DATE '2020-02-29' + INTERVAL 1 YEAR, DATE '2020-01-01' - INTERVAL 1 SECOND, '2020-01-01' + INTERVAL '-1-2' YEAR_MONTH, '2020-01-01' + INTERVAL '2' QUARTER, 'junk' + INTERVAL 1 DAY, SUBDATE('2020-01-01', 1), TIMESTAMPADD(MINUTE, 5, '2020-01-01 00:00:00')
SELECT DATEDIFF(deliver_at, '2122-04-17 23:00'), TIMESTAMPDIFF(SECOND, created_at, deliver_at), TIMESTAMPDIFF(MONTH, deliver_at, '2020-01-31'), TIMESTAMPDIFF(YEAR, '2000-04-17', deliver_at), TIMESTAMPDIFF(HOUR, last_retry, deliver_at) FROM tasks
SELECT TIMEDIFF('10:00:00', '12:30:01'), TIMEDIFF('2020-01-02 00:00:00', '2020-01-01 01:00:00'), TIMEDIFF('2020-01-02 00:00:00', '01:00:00'), ADDTIME('2020-01-01 23:00:00', '2:00:00'), SUBTIME(TIME '01:00:00', '02:00:00'), TIMESTAMP('2020-01-01', '12:00:00')
SELECT SEC_TO_TIME(3661), SEC_TO_TIME(-1.5), SEC_TO_TIME(9999999), TIME_TO_SEC('01:01:01'), MAKEDATE(2020, 60), MAKETIME(25, 1, 2), FROM_DAYS(737790), HOUR('100:00:00'), TIME_FORMAT('25:01:02', '%H %h %i')
SELECT UNIX_TIMESTAMP('2020-01-01 00:00:00'), UNIX_TIMESTAMP('2020-01-01 00:00:00.25'), FROM_UNIXTIME(1577836800), FROM_UNIXTIME(1577836800.5), FROM_UNIXTIME(1577836800, '%Y/%m'), FROM_UNIXTIME(-1), CONVERT_TZ('2020-01-01 00:00:00', '+00:00', '-05:30'), CONVERT_TZ('2020-01-01', 'nope', '+01:00')
SELECT STR_TO_DATE('16/04/2122', '%d/%m/%Y'), STR_TO_DATE('April 16, 2122 1:02:03 PM', '%M %e, %Y %r'), STR_TO_DATE('junk', '%Y-%m-%d'), STR_TO_DATE('2020-01-02 03:04:05.5', '%Y-%m-%d %T.%f')
SELECT STR_TO_DATE(CONCAT(YEARWEEK(deliver_at), ' Sunday'), '%X%V %W'), STR_TO_DATE(CONCAT(YEARWEEK(deliver_at, 3), ' Monday'), '%x%v %W') FROM tasks
WITH RECURSIVE d (day) AS (SELECT DATE '1999-12-20' UNION ALL SELECT day + INTERVAL 5 DAY FROM d WHERE day < '2011-01-10') SELECT STR_TO_DATE(DATE_FORMAT(day, '%X %V %w'), '%X %V %w'), STR_TO_DATE(DATE_FORMAT(day, '%x %v %a'), '%x %v %a'), STR_TO_DATE(DATE_FORMAT(day, '%Y %U %W'), '%Y %U %W'), STR_TO_DATE(DATE_FORMAT(day, '%Y %u %w 7'), '%Y %u %w %H') FROM d
SELECT STR_TO_DATE('2020 10 1', '%Y %V %w'), STR_TO_DATE('2020 10 1', '%x %V %w'), STR_TO_DATE('2020 10 1', '%X %U %w'), STR_TO_DATE('2020 0 1', '%X %V %w'), STR_TO_DATE('2020 54 1', '%Y %U %w'), STR_TO_DATE('2020 10 7', '%Y %U %w'), STR_TO_DATE('2020 10', '%X %V'), STR_TO_DATE('9999 53 6', '%X %V %w')
SELECT NOW() = CURRENT_TIMESTAMP, CURDATE() = DATE(NOW()), UTC_TIMESTAMP() = NOW(), LENGTH(NOW(3)), UNIX_TIMESTAMP() = UNIX_TIMESTAMP(NOW()), DATE '2020-01-01' = '2020-1-1', TIME '10:00' > '9:00'

-- JSON, where MariaDB's text agrees with MySQL's type
SELECT JSON_EXTRACT(metadata, '$.user'), JSON_UNQUOTE(JSON_EXTRACT(metadata, '$.note')), JSON_VALUE(metadata, '$.n'), JSON_EXTRACT(metadata, '$."a key"') FROM tasks
SELECT id FROM tasks WHERE JSON_EXTRACT(metadata, '$.user') = 'user1@example.com'
SELECT id FROM tasks WHERE JSON_UNQUOTE(JSON_EXTRACT(metadata, '$.n')) > 5
SELECT JSON_UNQUOTE(JSON_EXTRACT(metadata, '$.user')) who, COUNT(*), SUM(JSON_VALUE(metadata, '$.n')) FROM tasks GROUP BY who
SELECT JSON_KEYS(metadata), JSON_LENGTH(metadata), JSON_DEPTH(metadata), JSON_TYPE(metadata), JSON_VALID(metadata), JSON_EXTRACT(metadata, '$.*') FROM tasks
SELECT JSON_CONTAINS(metadata, '"3"', '$.n'), JSON_CONTAINS(metadata, '{"n": "3"}'), JSON_CONTAINS_PATH(metadata, 'one', '$.note', '$.n'), JSON_CONTAINS_PATH(metadata, 'all', '$.note', '$.n'), JSON_SEARCH(metadata, 'one', 'user1%') FROM tasks WHERE queue = 'emails'
SELECT JSON_EXTRACT(CAST(payload AS CHAR), '$.pages[1]') FROM tasks WHERE JSON_VALID(CAST(payload AS CHAR)) AND JSON_EXTRACT(CAST(payload AS CHAR), '$.report') > 1 AND queue = 'reports'
SELECT JSON_EXTRACT('[1, [2, 3], {"a": 4}]', '$[1][0]', '$[2].a'), JSON_EXTRACT('[1, 2, 3]', '$[last]'), JSON_EXTRACT('[1, 2, 3]', '$[1 to 2]'), JSON_EXTRACT('{"a": {"b": 1}, "c": {"b": 2}}', '$**.b'), JSON_EXTRACT('[1]', '$[5]'), JSON_EXTRACT(NULL, '$') IS NULL
SELECT JSON_OBJECT('a', 1, 'b', NULL, 'c', 'x', 'd', TRUE), JSON_ARRAY(1, 2.50, 'a"b', NULL, JSON_ARRAY()), JSON_QUOTE('a"\n'), JSON_UNQUOTE('"a\\tb"'), JSON_UNQUOTE('plain'), JSON_VALID('{'), JSON_TYPE('1'), JSON_TYPE('1.5'), JSON_TYPE('null')
SELECT JSON_SET('{"a": 1}', '$.a', 2, '$.b', 'x'), JSON_INSERT('{"a": 1}', '$.a', 2, '$.b', 3), JSON_REPLACE('{"a": 1}', '$.a', 2, '$.b', 3), JSON_REMOVE('[1, 2, 3]', '$[1]'), JSON_ARRAY_APPEND('{"a": [1]}', '$.a', 2), JSON_SET('[1]', '$[5]', 2)
SELECT JSON_MERGE_PATCH('{"a": 1, "b": 2}', '{"b": null, "c": 3}'), JSON_MERGE_PRESERVE('{"a": 1}', '{"a": 2}'), JSON_OVERLAPS('[1, 2]', '[2, 3]'), JSON_CONTAINS('[1, [2, 3]]', '[1, 3]'), JSON_SEARCH('["ab", {"k": "ac"}]', 'all', 'a%')

-- Comments
SELECT 1 /* one */ + /*! 1 + */ /*!99999 5 + */ 1 AS sum -- and the rest
SELECT 1--1 AS two # and the rest

-- Errors
SELECT nope FROM tasks
SELECT id FROM tasks WHERE t.id = 1
SELECT id FROM tasks ORDER BY 2
SELECT id n FROM tasks WHERE n = 1
SELECT id FROM tasks, queues
SELECT x.* FROM tasks
SELECT *
SELECT 1 FROM nope
SELECT 1 FROM tasks, tasks
SELECT 1 FROM tasks WHERE COUNT(*) > 1
SELECT MAX(COUNT(*)) FROM tasks
SELECT COUNT(*) n FROM tasks GROUP BY n
SELECT (SELECT id FROM tasks)
SELECT (SELECT 1, 2)
SELECT 1 IN (SELECT 1, 2)
SELECT 1 UNION SELECT 1, 2
SELECT * FROM (SELECT 1 a, 2 a) twice
SELECT 9223372036854775807 + 1
SELECT CAST(0 AS UNSIGNED) - 1
SELECT POW(10, 400)
SELECT LENGTH(1, 2)
SELECT @@nope
SELECT 1 +
SELECT 'open
SELECT id FROM tasks WHERE
SELECT id FROM tasks LIMIT -1
SELECT id FROM tasks GROUP queue
