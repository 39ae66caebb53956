-- One row per campaign: what has landed, and what has come of it.
create or replace view campaign_status as
with landed as (
    select
        campaign,
        count(distinct path) filter (status in ('landed', 'stale')) as files,
        count(*) filter (status = 'refused') as refused,
        sum("rows")::bigint as "rows",
        sum(rejects)::bigint as rejects
    from files
    group by campaign
),

clashes as (select campaign, count(*) as conflicts from conflicts group by campaign),
dated as (select campaign, count(*) as days from test_days group by campaign),
judged as (select campaign, count(*) as periods, count(*) filter (accepted) as points from periods group by campaign),
fitted as (select campaign, count(*) as curves from curves group by campaign)

select
    campaign,
    origin,
    method,
    coalesce(files, 0) as files,
    coalesce(refused, 0) as refused,
    coalesce("rows", 0) as "rows",
    coalesce(rejects, 0) as rejects,
    coalesce(conflicts, 0) as conflicts,
    coalesce(days, 0) as days,
    coalesce(periods, 0) as periods,
    coalesce(points, 0) as points,
    coalesce(curves, 0) as curves,
    useful_energy_kwh,
    efficiency
from campaigns
left join (select campaign, useful_energy_kwh, efficiency from summaries) using (campaign)
left join landed using (campaign)
left join clashes using (campaign)
left join dated using (campaign)
left join judged using (campaign)
left join fitted using (campaign);
