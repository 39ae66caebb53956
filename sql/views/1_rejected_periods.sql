-- One row per campaign and rule: what keeps periods out of the fit.
create or replace view rejected_periods as
with each_limit as (
    select campaign, len(broken) = 1 as alone, unnest(broken, recursive := true)
    from periods
    where not accepted
)
select
    campaign,
    rule,
    count(*) as periods,
    count(*) filter (alone) as only_reason,
    median(value) as value,
    median(allowed) as allowed
from each_limit
group by campaign, rule;
