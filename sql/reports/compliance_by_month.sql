-- The specification on the cases that start in each month.
-- On BigQuery, write TIMESTAMP_TRUNC(MIN(e.timestamp), MONTH).
WITH starts AS (
  SELECT e.case_id, CAST(DATE_TRUNC('month', MIN(e.timestamp)) AS DATE) AS start_month
  FROM events AS e
  GROUP BY e.case_id
)
SELECT
  s.start_month,
  COUNT(*) AS cases,
  COUNT(CASE WHEN m.p10 > 0 THEN 1 END) AS violating_cases,
  SUM(m.p11) / NULLIF(SUM(m.p11 + m.p10), 0) AS confidence,
  1 - AVG(m.p10) AS compliance
FROM case_measures AS m
JOIN starts AS s ON m.case_id = s.case_id
WHERE m.kind = 'specification' AND m.name = 'specification'
GROUP BY s.start_month
ORDER BY s.start_month;
