-- Made by rconsql: 9 rules at trace level, for Snowflake.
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
CREATE VIEW "CASE_MEASURES" AS
WITH log_events /* the log, one row an event */ AS (
  SELECT
    e."CASE_ID" AS case_id,
    COLLATE(CAST(e."ACTIVITY" AS VARCHAR), '') AS activity,
    e."TIMESTAMP" AS moment,
    e."AMOUNT" AS attr_amount,
    e."REGION" AS attr_region,
    e."RESOURCE" AS attr_resource
  FROM "EVENTS" AS e
  WHERE
    e."CASE_ID" IS NOT NULL AND e."ACTIVITY" IS NOT NULL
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
    DATE_PART(EPOCH_MICROSECOND, DATEADD(MICROSECOND, 0, moment)) AS micros
  FROM case_values
), labels /* what lies ahead of and behind each event */ AS (
  SELECT
    *,
    CAST(ROW_NUMBER() OVER (PARTITION BY case_id ORDER BY moment, activity, attr_amount, attr_region, attr_resource) AS INT) AS pos,
    CAST(COUNT(*) OVER (PARTITION BY case_id) AS INT) AS trace_length,
    MAX(CASE WHEN activity = 'Check stock' THEN 1 END) OVER (
      PARTITION BY case_id
      ORDER BY moment, activity, attr_amount, attr_region, attr_resource
      ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ) IS NOT NULL AS earlier_check_stock, /* any earlier "Check stock" */
    MAX(CASE WHEN activity = 'Send invoice' THEN 1 END) OVER (
      PARTITION BY case_id
      ORDER BY moment, activity, attr_amount, attr_region, attr_resource
      ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ) IS NOT NULL AS earlier_send_invoice, /* any earlier "Send invoice" */
    MAX(CASE WHEN activity = 'Approve' THEN 1 END) OVER (
      PARTITION BY case_id
      ORDER BY moment, activity, attr_amount, attr_region, attr_resource
      ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ) IS NOT NULL AS earlier_approve /* any earlier Approve */
  FROM timed_events
), labels_2 /* the same, where it builds on the step before */ AS (
  SELECT
    *,
    MIN(CASE WHEN activity IN ('Cancel', 'Ship') THEN micros END) OVER (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - micros AS time_to_ship_or_cancel, /* micros to the next (Ship | Cancel) */
    COALESCE(MAX(CASE WHEN activity = 'Ship' THEN pos END) OVER (PARTITION BY case_id) > pos, FALSE) AS later_ship, /* any later Ship */
    COALESCE(MAX(CASE WHEN activity = 'Send invoice' THEN pos END) OVER (PARTITION BY case_id) > pos, FALSE) AS later_send_invoice, /* any later "Send invoice" */
    MIN(CASE WHEN activity = 'Receive payment' THEN micros END) OVER (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - micros AS time_to_receive_payment, /* micros to the next "Receive payment" */
    COALESCE(
      MIN(CASE WHEN activity = 'Approve' AND attr_resource IS NOT NULL THEN pos END) OVER (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - pos,
      trace_length + 1
    ) AS steps_to_approve_with_some_resource, /* steps to the next Approve with some resource; more than trace_length if there is none */
    COALESCE(
      MIN(CASE WHEN activity = 'Approve' AND attr_resource IS NOT NULL THEN pos END) OVER (PARTITION BY case_id, attr_resource ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - pos,
      trace_length + 1
    ) AS steps_to_approve_with_the_same_resource, /* steps to the next Approve with the same resource; more than trace_length if there is none */
    MIN(CASE WHEN activity = 'Approve' AND attr_resource IS NOT NULL THEN micros END) OVER (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - micros AS time_to_approve_with_some_resource /* micros to the next Approve with some resource */
  FROM labels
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
      ) OVER (PARTITION BY case_id ORDER BY pos DESC ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) - micros
    END AS time_to_approve_with_another_resource /* micros to the next Approve with another resource */
  FROM labels_2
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
), trace_counts /* how many events of each trace activate and violate each subject */ AS (
  SELECT
    by_region,
    case_id,
    COUNT(*) AS total,
    COUNT(CASE WHEN specification_activator THEN 1 END) AS activated_specification,
    COUNT(CASE WHEN fulfilment_activator THEN 1 END) AS activated_fulfilment,
    COUNT(CASE WHEN billing_activator THEN 1 END) AS activated_billing,
    COUNT(CASE WHEN controls_activator THEN 1 END) AS activated_controls,
    COUNT(CASE WHEN init_place_order_activator THEN 1 END) AS activated_init_place_order,
    COUNT(CASE WHEN stock_checked_activator THEN 1 END) AS activated_stock_checked,
    COUNT(CASE WHEN shipped_in_5_days_activator THEN 1 END) AS activated_shipped_in_5_days,
    COUNT(CASE WHEN cancelled_not_shipped_activator THEN 1 END) AS activated_cancelled_not_shipped,
    COUNT(CASE WHEN invoiced_activator THEN 1 END) AS activated_invoiced,
    COUNT(CASE WHEN one_invoice_activator THEN 1 END) AS activated_one_invoice,
    COUNT(CASE WHEN paid_in_30_days_activator THEN 1 END) AS activated_paid_in_30_days,
    COUNT(CASE WHEN approved_before_shipping_activator THEN 1 END) AS activated_approved_before_shipping,
    COUNT(CASE WHEN four_eyes_activator THEN 1 END) AS activated_four_eyes,
    COUNT(CASE WHEN specification_violated THEN 1 END) AS violated_specification,
    COUNT(CASE WHEN fulfilment_violated THEN 1 END) AS violated_fulfilment,
    COUNT(CASE WHEN billing_violated THEN 1 END) AS violated_billing,
    COUNT(CASE WHEN controls_violated THEN 1 END) AS violated_controls,
    COUNT(CASE WHEN init_place_order_activator AND NOT init_place_order_target THEN 1 END) AS violated_init_place_order,
    COUNT(CASE WHEN stock_checked_activator AND NOT stock_checked_target THEN 1 END) AS violated_stock_checked,
    COUNT(CASE WHEN shipped_in_5_days_activator AND NOT shipped_in_5_days_target THEN 1 END) AS violated_shipped_in_5_days,
    COUNT(CASE WHEN cancelled_not_shipped_activator AND NOT cancelled_not_shipped_target THEN 1 END) AS violated_cancelled_not_shipped,
    COUNT(CASE WHEN invoiced_activator AND NOT invoiced_target THEN 1 END) AS violated_invoiced,
    COUNT(CASE WHEN one_invoice_activator AND NOT one_invoice_target THEN 1 END) AS violated_one_invoice,
    COUNT(CASE WHEN paid_in_30_days_activator AND NOT paid_in_30_days_target THEN 1 END) AS violated_paid_in_30_days,
    COUNT(CASE WHEN approved_before_shipping_activator AND NOT approved_before_shipping_target THEN 1 END) AS violated_approved_before_shipping,
    COUNT(CASE WHEN four_eyes_activator AND NOT four_eyes_target THEN 1 END) AS violated_four_eyes,
    COUNT(CASE WHEN NOT specification_activator AND specification_targets THEN 1 END) AS target_only_specification,
    COUNT(CASE WHEN NOT fulfilment_activator AND fulfilment_targets THEN 1 END) AS target_only_fulfilment,
    COUNT(CASE WHEN NOT billing_activator AND billing_targets THEN 1 END) AS target_only_billing,
    COUNT(CASE WHEN NOT controls_activator AND controls_targets THEN 1 END) AS target_only_controls,
    COUNT(CASE WHEN NOT init_place_order_activator AND init_place_order_target THEN 1 END) AS target_only_init_place_order,
    COUNT(CASE WHEN NOT stock_checked_activator AND stock_checked_target THEN 1 END) AS target_only_stock_checked,
    COUNT(CASE WHEN NOT shipped_in_5_days_activator AND shipped_in_5_days_target THEN 1 END) AS target_only_shipped_in_5_days,
    COUNT(CASE WHEN NOT cancelled_not_shipped_activator AND cancelled_not_shipped_target THEN 1 END) AS target_only_cancelled_not_shipped,
    COUNT(CASE WHEN NOT invoiced_activator AND invoiced_target THEN 1 END) AS target_only_invoiced,
    COUNT(CASE WHEN NOT one_invoice_activator AND one_invoice_target THEN 1 END) AS target_only_one_invoice,
    COUNT(CASE WHEN NOT paid_in_30_days_activator AND paid_in_30_days_target THEN 1 END) AS target_only_paid_in_30_days,
    COUNT(CASE WHEN NOT approved_before_shipping_activator AND approved_before_shipping_target THEN 1 END) AS target_only_approved_before_shipping,
    COUNT(CASE WHEN NOT four_eyes_activator AND four_eyes_target THEN 1 END) AS target_only_four_eyes
  FROM specification_verdicts
  GROUP BY
    by_region,
    case_id,
    trace_length
), count_lists /* an element for each specification, then for each rule */ AS (
  SELECT
    by_region,
    case_id,
    total,
    [
      activated_specification,
      activated_fulfilment,
      activated_billing,
      activated_controls,
      activated_init_place_order,
      activated_stock_checked,
      activated_shipped_in_5_days,
      activated_cancelled_not_shipped,
      activated_invoiced,
      activated_one_invoice,
      activated_paid_in_30_days,
      activated_approved_before_shipping,
      activated_four_eyes
    ] AS activated_list,
    [
      violated_specification,
      violated_fulfilment,
      violated_billing,
      violated_controls,
      violated_init_place_order,
      violated_stock_checked,
      violated_shipped_in_5_days,
      violated_cancelled_not_shipped,
      violated_invoiced,
      violated_one_invoice,
      violated_paid_in_30_days,
      violated_approved_before_shipping,
      violated_four_eyes
    ] AS violated_list,
    [
      target_only_specification,
      target_only_fulfilment,
      target_only_billing,
      target_only_controls,
      target_only_init_place_order,
      target_only_stock_checked,
      target_only_shipped_in_5_days,
      target_only_cancelled_not_shipped,
      target_only_invoiced,
      target_only_one_invoice,
      target_only_paid_in_30_days,
      target_only_approved_before_shipping,
      target_only_four_eyes
    ] AS target_only_list
  FROM trace_counts
), counts /* a row for each element */ AS (
  SELECT
    by_region,
    case_id,
    total,
    CAST(u.index + 1 AS INT) AS subject_id,
    CAST(u.value AS DECIMAL(38, 0)) AS activated,
    CAST(GET(violated_list, (u.index + 1) - 1) AS DECIMAL(38, 0)) AS violated,
    CAST(GET(target_only_list, (u.index + 1) - 1) AS DECIMAL(38, 0)) AS target_only
  FROM count_lists, LATERAL FLATTEN(INPUT => activated_list) AS u(SEQ, KEY, PATH, INDEX, VALUE, THIS)
), cells /* shares of events: p11 satisfied, p10 violated, p01 only the target, p00 neither */ AS (
  SELECT
    by_region,
    case_id,
    subject_id,
    CAST(activated - violated AS DOUBLE) / CAST(total AS DOUBLE) AS p11,
    CAST(violated AS DOUBLE) / CAST(total AS DOUBLE) AS p10,
    CAST(target_only AS DOUBLE) / CAST(total AS DOUBLE) AS p01,
    CAST(total - activated - target_only AS DOUBLE) / CAST(total AS DOUBLE) AS p00,
    CAST(activated AS DOUBLE) / CAST(total AS DOUBLE) AS pa
  FROM counts
)
SELECT
  CASE WHEN subject_id <= 4 THEN 'specification' ELSE 'rule' END AS "KIND",
  CAST(GET(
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
    ),
    subject_id - 1
  ) AS VARCHAR) AS "NAME",
  by_region AS "REGION",
  cells.case_id AS "CASE_ID",
  cells.p11 / NULLIF(pa, 0) AS "CONFIDENCE",
  cells.p11 AS "P11",
  cells.p10 AS "P10",
  cells.p01 AS "P01",
  cells.p00 AS "P00"
FROM cells
ORDER BY
  cells.case_id,
  subject_id;
