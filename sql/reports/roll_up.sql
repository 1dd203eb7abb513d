-- The measures of all regions together, from the rows of each region.
-- A cell is a mean over cases, so cells add up when weighted by traces. Confidences do not.
SELECT
  m.kind,
  m.name,
  SUM(m.p11 * m.traces) / SUM(m.traces) AS support,
  SUM(m.p11 * m.traces) / NULLIF(SUM((m.p11 + m.p10) * m.traces), 0) AS confidence,
  SUM(m.traces) AS cases
FROM region_measures AS m
GROUP BY m.kind, m.name
ORDER BY m.kind DESC, m.name;
