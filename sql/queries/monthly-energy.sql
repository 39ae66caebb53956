-- Useful energy by month, with the hours that are missing from it.
select campaign, origin, strftime(day, '%Y-%m') as month, sum(useful_energy_kwh) as useful_energy_kwh, sum(gap_h) as gap_h
from test_days
group by all
order by all;
