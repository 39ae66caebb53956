-- One row per day on which a campaign has periods or energy.
with judged as (select day, count(*) filter (accepted) as accepted from periods where campaign = $campaign group by day)

select day, useful_energy_kwh, coalesce(accepted, 0) as accepted
from (select day, useful_energy_kwh from test_days where campaign = $campaign)
full join judged using (day)
where day is not null
order by day;
