-- One row per instant at which light fell on a campaign's collector, from one time until another.
select *
from performance
where campaign = $campaign and irradiance_w_m2 > 0 and time >= $start::timestamptz and time < $end::timestamptz
order by time, line;
