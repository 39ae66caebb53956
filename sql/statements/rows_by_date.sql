-- One row per UTC date on which a campaign has rows between two times.
select date '1970-01-01' + (epoch_us(time) // 86400000000)::integer as day, count(*) as "rows"
from file_rows
where campaign = $campaign and time between $start::timestamptz and $end::timestamptz
group by day
order by day;
