-- One row per local day on which a campaign has derived rows, with the whole hour in which they begin.
select day, make_timestamptz(min(epoch_us(time)) // 3600000000 * 3600000000) as hour, count(*) as "rows"
from performance
where campaign = $campaign and day is not null
group by day
order by day;
