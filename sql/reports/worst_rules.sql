-- The ten rules with the lowest confidence, over all regions.
SELECT
  m.name,
  SUM(m.p11 * m.traces) / NULLIF(SUM((m.p11 + m.p10) * m.traces), 0) AS confidence
FROM region_measures AS m
WHERE m.kind = 'rule'
GROUP BY m.name
ORDER BY 2 NULLS LAST, m.name
LIMIT 10;
