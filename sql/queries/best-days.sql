-- The three days with the most useful energy in each campaign.
select campaign, origin, day, useful_energy_kwh, efficiency, gap_h
from test_days
qualify row_number() over (partition by campaign order by useful_energy_kwh desc nulls last) <= 3
order by campaign, useful_energy_kwh desc;
