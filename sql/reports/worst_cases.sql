-- The twenty cases with the lowest confidence in the specification, and how many rules each breaks.
SELECT
  m.case_id,
  m.region,
  MIN(CASE WHEN m.kind = 'specification' AND m.name = 'specification' THEN m.confidence END)
    AS confidence,
  COUNT(CASE WHEN m.kind = 'rule' THEN 1 END) AS broken_rules
FROM case_measures AS m
WHERE m.p10 > 0
GROUP BY m.case_id, m.region
ORDER BY 3, 4 DESC, m.case_id
LIMIT 20;
