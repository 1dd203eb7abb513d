-- Made by rconsql: 9 rules at log level, for ClickHouse.
--   Init("Place order")
--   [fulfilment]
--   stock_checked: Precedence("Check stock", Ship)
--   shipped_in_5_days: "Place order" => F[0, 5d] (Ship | Cancel)
--   cancelled_not_shipped: NotResponse(Cancel, Ship)
--   [billing]
--   invoiced: Response(Ship, "Send invoice")
--   one_invoice: AtMostOne("Send invoice")
--   paid_in_30_days: Response[0, 30d]("Send invoice", "Receive payment")
--   [controls]
--   approved_before_shipping: Ship & {amount >= 1000} => O Approve
--   four_eyes: Response[0, 2d]("Place order" & {amount >= 1000}, Approve) where {different resource}
-- Where the order of a case's events has ties, they are sorted by the activity's name. Beyond
-- that, no order is promised. Name a tie-breaker, as in --order timestamp,event_id.
CREATE VIEW "region_measures" AS
WITH log_events /* the log, one row an event */ AS (
  SELECT
    e."case_id" AS case_id,
    toString(e."activity") AS activity,
    e."timestamp" AS moment,
    e."amount" AS attr_amount,
    e."region" AS attr_region,
    e."resource" AS attr_resource
  FROM "events" AS e
  WHERE
    e."case_id" IS NOT NULL AND e."activity" IS NOT NULL
), case_values /* a case's value of an attribute is its first one that is not NULL */ AS (
  SELECT
    *,
    FIRST_VALUE(attr_region) OVER (
      PARTITION BY case_id
      ORDER BY CASE WHEN attr_region IS NULL THEN 1 ELSE 0 END, moment, activity, attr_amount, attr_region, attr_resource
    ) AS by_region
  FROM log_events
), timed_events /* times as microseconds */ AS (
  SELECT
    *,
    toUnixTimestamp64Micro(toDateTime64(moment, 6, 'UTC')) AS micros
  FROM case_values
), labels /* what lies ahead of and behind each event */ AS (
  SELECT
    *,
    CAST(ROW_NUMBER() OVER (PARTITION BY case_id ORDER BY moment, activity, attr_amount, attr_region, attr_resource) AS Nullable(Int32)) AS pos,
    CAST(COUNT(*) OVER (PARTITION BY case_id) AS Nullable(Int32)) AS trace_length,
    MAX(CASE WHEN activity = 'Check stock' THEN 1 END) OVER earlier IS NOT NULL AS earlier_check_stock, /* any earlier "Check stock" */
    MAX(CASE WHEN activity = 'Send invoice' THEN 1 END) OVER earlier IS NOT NULL AS earlier_send_invoice, /* any earlier "Send invoice" */
    MAX(CASE WHEN activity = 'Approve' THEN 1 END) OVER earlier IS NOT NULL AS earlier_approve /* any earlier Approve */
  FROM timed_events
  WINDOW earlier AS (
    PARTITION BY case_id
    ORDER BY moment, activity, attr_amount, attr_region, attr_resource
    ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
  )
), labels_2 /* the same, where it builds on the step before */ AS (
  SELECT
    *,
    MIN(CASE WHEN activity IN ('Cancel', 'Ship') THEN micros END) OVER later - micros AS time_to_ship_or_cancel, /* micros to the next (Ship | Cancel) */
    COALESCE(MAX(CASE WHEN activity = 'Ship' THEN pos END) OVER (PARTITION BY case_id) > pos, FALSE) AS later_ship, /* any later Ship */
    COALESCE(MAX(CASE WHEN activity = 'Send invoice' THEN pos END) OVER (PARTITION BY case_id) > pos, FALSE) AS later_send_invoice, /* any later "Send invoice" */
    MIN(CASE WHEN activity = 'Receive payment' THEN micros END) OVER later - micros AS time_to_receive_payment, /* micros to the next "Receive payment" */
    COALESCE(
      MIN(CASE WHEN activity = 'Approve' AND attr_resource IS NOT NULL THEN pos END) OVER later - pos,
      trace_length + 1
    ) AS steps_to_approve_with_some_resource, /* steps to the next Approve with some resource; more than trace_length if there is none */
    COALESCE(
      MIN(CASE WHEN activity = 'Approve' AND attr_resource IS NOT NULL THEN pos END) OVER later_same_attr_resource - pos,
      trace_length + 1
    ) AS steps_to_approve_with_the_same_resource, /* steps to the next Approve with the same resource; more than trace_length if there is none */
    MIN(CASE WHEN activity = 'Approve' AND attr_resource IS NOT NULL THEN micros END) OVER later - micros AS time_to_approve_with_some_resource /* micros to the next Approve with some resource */
  FROM labels
  WINDOW
    later AS (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING),
    later_same_attr_resource AS (PARTITION BY case_id, attr_resource ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), labels_3 /* the same, where it builds on the step before */ AS (
  SELECT
    *,
    CASE
      WHEN attr_resource IS NOT NULL
      AND steps_to_approve_with_some_resource <> steps_to_approve_with_the_same_resource
      THEN time_to_approve_with_some_resource
      WHEN attr_resource IS NOT NULL
      THEN MIN(
        CASE
          WHEN activity = 'Approve'
          AND attr_resource IS NOT NULL
          AND steps_to_approve_with_some_resource <> steps_to_approve_with_the_same_resource
          THEN micros + time_to_approve_with_some_resource
        END
      ) OVER later - micros
    END AS time_to_approve_with_another_resource /* micros to the next Approve with another resource */
  FROM labels_2
  WINDOW later AS (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
), verdicts /* whether each rule's activator and target hold */ AS (
  SELECT
    *,
    pos = 1 AS init_place_order_activator, /* Init("Place order") */
    activity = 'Place order' AS init_place_order_target,
    activity = 'Ship' AS stock_checked_activator, /* Precedence("Check stock", Ship) */
    activity = 'Check stock' OR earlier_check_stock AS stock_checked_target,
    activity = 'Place order' AS shipped_in_5_days_activator, /* "Place order" => F[0, 5d] (Ship | Cancel) */
    (activity IN ('Cancel', 'Ship') AND micros IS NOT NULL)
    OR COALESCE(time_to_ship_or_cancel <= 432000000000 /* 5d */, FALSE) AS shipped_in_5_days_target,
    activity = 'Cancel' AS cancelled_not_shipped_activator, /* NotResponse(Cancel, Ship) */
    NOT (activity = 'Ship' OR later_ship) AS cancelled_not_shipped_target,
    activity = 'Ship' AS invoiced_activator, /* Response(Ship, "Send invoice") */
    activity = 'Send invoice' OR later_send_invoice AS invoiced_target,
    activity = 'Send invoice' AS one_invoice_activator, /* AtMostOne("Send invoice") */
    NOT later_send_invoice AND NOT earlier_send_invoice AS one_invoice_target,
    activity = 'Send invoice' AS paid_in_30_days_activator, /* Response[0, 30d]("Send invoice", "Receive payment") */
    (activity = 'Receive payment' AND micros IS NOT NULL)
    OR COALESCE(time_to_receive_payment <= 2592000000000 /* 30d */, FALSE) AS paid_in_30_days_target,
    activity = 'Ship' AND COALESCE(attr_amount >= 1000, FALSE) AS approved_before_shipping_activator, /* Ship & {amount >= 1000} => O Approve */
    activity = 'Approve' OR earlier_approve AS approved_before_shipping_target,
    activity = 'Place order' AND COALESCE(attr_amount >= 1000, FALSE) AS four_eyes_activator, /* Response[0, 2d]("Place order" & {amount >= 1000}, Approve) where {different resource} */
    COALESCE(time_to_approve_with_another_resource <= 172800000000 /* 2d */, FALSE) AS four_eyes_target
  FROM labels_3
), specification_verdicts /* a specification is activated, or violated, where any of its rules is */ AS (
  SELECT
    *,
    init_place_order_activator
    OR stock_checked_activator
    OR shipped_in_5_days_activator
    OR cancelled_not_shipped_activator
    OR invoiced_activator
    OR one_invoice_activator
    OR paid_in_30_days_activator
    OR approved_before_shipping_activator
    OR four_eyes_activator AS specification_activator,
    (init_place_order_activator AND NOT init_place_order_target)
    OR (stock_checked_activator AND NOT stock_checked_target)
    OR (shipped_in_5_days_activator AND NOT shipped_in_5_days_target)
    OR (cancelled_not_shipped_activator AND NOT cancelled_not_shipped_target)
    OR (invoiced_activator AND NOT invoiced_target)
    OR (one_invoice_activator AND NOT one_invoice_target)
    OR (paid_in_30_days_activator AND NOT paid_in_30_days_target)
    OR (approved_before_shipping_activator AND NOT approved_before_shipping_target)
    OR (four_eyes_activator AND NOT four_eyes_target) AS specification_violated,
    init_place_order_target
    AND stock_checked_target
    AND shipped_in_5_days_target
    AND cancelled_not_shipped_target
    AND invoiced_target
    AND one_invoice_target
    AND paid_in_30_days_target
    AND approved_before_shipping_target
    AND four_eyes_target AS specification_targets,
    stock_checked_activator OR shipped_in_5_days_activator OR cancelled_not_shipped_activator AS fulfilment_activator,
    (stock_checked_activator AND NOT stock_checked_target)
    OR (shipped_in_5_days_activator AND NOT shipped_in_5_days_target)
    OR (cancelled_not_shipped_activator AND NOT cancelled_not_shipped_target) AS fulfilment_violated,
    stock_checked_target AND shipped_in_5_days_target AND cancelled_not_shipped_target AS fulfilment_targets,
    invoiced_activator OR one_invoice_activator OR paid_in_30_days_activator AS billing_activator,
    (invoiced_activator AND NOT invoiced_target)
    OR (one_invoice_activator AND NOT one_invoice_target)
    OR (paid_in_30_days_activator AND NOT paid_in_30_days_target) AS billing_violated,
    invoiced_target AND one_invoice_target AND paid_in_30_days_target AS billing_targets,
    approved_before_shipping_activator OR four_eyes_activator AS controls_activator,
    (approved_before_shipping_activator AND NOT approved_before_shipping_target)
    OR (four_eyes_activator AND NOT four_eyes_target) AS controls_violated,
    approved_before_shipping_target AND four_eyes_target AS controls_targets
  FROM verdicts
), count_lists /* an element for each specification, then for each rule */ AS (
  SELECT
    by_region,
    CAST(intDiv(9200527969062830400, trace_length) AS Nullable(Decimal(19, 0))) AS weight,
    COUNT(*) AS total,
    [
      COUNT(CASE WHEN specification_activator THEN 1 END),
      COUNT(CASE WHEN fulfilment_activator THEN 1 END),
      COUNT(CASE WHEN billing_activator THEN 1 END),
      COUNT(CASE WHEN controls_activator THEN 1 END),
      COUNT(CASE WHEN init_place_order_activator THEN 1 END),
      COUNT(CASE WHEN stock_checked_activator THEN 1 END),
      COUNT(CASE WHEN shipped_in_5_days_activator THEN 1 END),
      COUNT(CASE WHEN cancelled_not_shipped_activator THEN 1 END),
      COUNT(CASE WHEN invoiced_activator THEN 1 END),
      COUNT(CASE WHEN one_invoice_activator THEN 1 END),
      COUNT(CASE WHEN paid_in_30_days_activator THEN 1 END),
      COUNT(CASE WHEN approved_before_shipping_activator THEN 1 END),
      COUNT(CASE WHEN four_eyes_activator THEN 1 END)
    ] AS activated_list,
    [
      COUNT(CASE WHEN specification_violated THEN 1 END),
      COUNT(CASE WHEN fulfilment_violated THEN 1 END),
      COUNT(CASE WHEN billing_violated THEN 1 END),
      COUNT(CASE WHEN controls_violated THEN 1 END),
      COUNT(CASE WHEN init_place_order_activator AND NOT init_place_order_target THEN 1 END),
      COUNT(CASE WHEN stock_checked_activator AND NOT stock_checked_target THEN 1 END),
      COUNT(CASE WHEN shipped_in_5_days_activator AND NOT shipped_in_5_days_target THEN 1 END),
      COUNT(CASE WHEN cancelled_not_shipped_activator AND NOT cancelled_not_shipped_target THEN 1 END),
      COUNT(CASE WHEN invoiced_activator AND NOT invoiced_target THEN 1 END),
      COUNT(CASE WHEN one_invoice_activator AND NOT one_invoice_target THEN 1 END),
      COUNT(CASE WHEN paid_in_30_days_activator AND NOT paid_in_30_days_target THEN 1 END),
      COUNT(CASE WHEN approved_before_shipping_activator AND NOT approved_before_shipping_target THEN 1 END),
      COUNT(CASE WHEN four_eyes_activator AND NOT four_eyes_target THEN 1 END)
    ] AS violated_list,
    [
      COUNT(CASE WHEN NOT specification_activator AND specification_targets THEN 1 END),
      COUNT(CASE WHEN NOT fulfilment_activator AND fulfilment_targets THEN 1 END),
      COUNT(CASE WHEN NOT billing_activator AND billing_targets THEN 1 END),
      COUNT(CASE WHEN NOT controls_activator AND controls_targets THEN 1 END),
      COUNT(CASE WHEN NOT init_place_order_activator AND init_place_order_target THEN 1 END),
      COUNT(CASE WHEN NOT stock_checked_activator AND stock_checked_target THEN 1 END),
      COUNT(CASE WHEN NOT shipped_in_5_days_activator AND shipped_in_5_days_target THEN 1 END),
      COUNT(CASE WHEN NOT cancelled_not_shipped_activator AND cancelled_not_shipped_target THEN 1 END),
      COUNT(CASE WHEN NOT invoiced_activator AND invoiced_target THEN 1 END),
      COUNT(CASE WHEN NOT one_invoice_activator AND one_invoice_target THEN 1 END),
      COUNT(CASE WHEN NOT paid_in_30_days_activator AND paid_in_30_days_target THEN 1 END),
      COUNT(CASE WHEN NOT approved_before_shipping_activator AND approved_before_shipping_target THEN 1 END),
      COUNT(CASE WHEN NOT four_eyes_activator AND four_eyes_target THEN 1 END)
    ] AS target_only_list
  FROM specification_verdicts
  GROUP BY
    by_region,
    trace_length
), counts /* a row for each element */ AS (
  SELECT
    by_region,
    weight,
    total,
    place AS subject_id,
    item AS activated,
    item_2 AS violated,
    item_3 AS target_only
  FROM count_lists
  ARRAY JOIN activated_list AS item,
    arrayEnumerate(activated_list) AS place,
    violated_list AS item_2,
    target_only_list AS item_3
), log_counts /* a case's events share the weight 9200527969062830400; whole numbers keep sums exact */ AS (
  SELECT
    by_region,
    subject_id,
    SUM(CAST(counts.total AS Nullable(Decimal(18, 0))) * weight) AS total,
    SUM(CAST(counts.activated AS Nullable(Decimal(18, 0))) * weight) AS activated,
    SUM(CAST(counts.violated AS Nullable(Decimal(18, 0))) * weight) AS violated,
    SUM(CAST(counts.target_only AS Nullable(Decimal(18, 0))) * weight) AS target_only
  FROM counts
  GROUP BY
    by_region,
    subject_id
), cells /* shares of events: p11 satisfied, p10 violated, p01 only the target, p00 neither */ AS (
  SELECT
    by_region,
    subject_id,
    CAST(activated - violated AS Nullable(Float64)) / CAST(total AS Nullable(Float64)) AS p11,
    CAST(violated AS Nullable(Float64)) / CAST(total AS Nullable(Float64)) AS p10,
    CAST(target_only AS Nullable(Float64)) / CAST(total AS Nullable(Float64)) AS p01,
    CAST(total - activated - target_only AS Nullable(Float64)) / CAST(total AS Nullable(Float64)) AS p00,
    CAST(activated AS Nullable(Float64)) / CAST(total AS Nullable(Float64)) AS pa,
    ROUND(CAST(total AS Nullable(Float64)) / 9200527969062830400 /* one case */) AS traces_value
  FROM log_counts
)
SELECT
  CASE WHEN subject_id <= 4 THEN 'specification' ELSE 'rule' END AS "kind",
  (
    [
      'specification',
      'fulfilment',
      'billing',
      'controls',
      'Init("Place order")',
      'stock_checked',
      'shipped_in_5_days',
      'cancelled_not_shipped',
      'invoiced',
      'one_invoice',
      'paid_in_30_days',
      'approved_before_shipping',
      'four_eyes'
    ]
  )[subject_id] AS "name",
  by_region AS "region",
  cells.p11 / NULLIF(pa, 0) AS "confidence",
  cells.p11 AS "p11",
  cells.p10 AS "p10",
  cells.p01 AS "p01",
  cells.p00 AS "p00",
  CAST(traces_value AS Nullable(Int64)) AS "traces"
FROM cells
ORDER BY
  by_region,
  subject_id;
