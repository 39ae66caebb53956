-- Surface temperatures by side, hour by hour.
select campaign, origin, hour, t_north_c, t_east_c, t_south_c, t_west_c, t_top_c
from thermal_by_hour
where coalesce(t_north_c, t_east_c, t_south_c, t_west_c, t_top_c) is not null
order by all;
