-- One row per survey of a campaign's facets that had sun, during one of its test days.
select time, facets_w_m2
from readings
join test_days using (campaign)
where campaign = $campaign and day = $day and time between first_time and last_time and list_max(facets_w_m2) > 100
order by time;
