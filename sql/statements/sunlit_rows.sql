-- One row per instant at which light fell on a campaign's collector.
select *
from performance
where campaign = $campaign and irradiance_w_m2 > 0 and time is not null
order by time, line;
