-- SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
--
-- The sqlite workload: fill, index, query and change a database in memory.

CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
CREATE TABLE sale(id INTEGER PRIMARY KEY, customer INTEGER, cents INTEGER,
                  note TEXT);

INSERT INTO customer
  SELECT value, printf('customer-%x', value * 2654435761 % 1000003), value % 50
  FROM generate_series(1, 5000);
INSERT INTO sale
  SELECT value, 1 + value * 7919 % 5000, value * 104729 % 100000,
         hex(value * 48271 % 65537) || printf('%.*c', value % 300, 'n')
  FROM generate_series(1, 50000);
CREATE INDEX sale_by_customer ON sale(customer, cents);

SELECT region, count(*), sum(cents), length(group_concat(upper(name)))
  FROM sale JOIN customer ON customer.id = sale.customer GROUP BY region;
SELECT sum(length(json_extract(summary, '$[0].note'))) FROM (
  SELECT json_group_array(json_object('id', id, 'note', note)) AS summary
  FROM sale GROUP BY customer);
SELECT sum(place * cents) FROM (
  SELECT cents, rank() OVER (PARTITION BY customer ORDER BY cents) AS place
  FROM sale);

UPDATE sale SET note = replace(note, 'nnnn', 'edited') WHERE id % 3 = 0;
DELETE FROM sale WHERE id % 5 = 0;
SELECT count(DISTINCT substr(note, 1, 24)), sum(length(note)) FROM sale;
