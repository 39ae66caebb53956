-- Each day's exergy gain, and its ratio to the sunlight's exergy after Petela.
select
    campaign,
    origin,
    day,
    sum(exergy_gain_w * duration_s) / 3.6e6 as exergy_kwh,
    sum(exergy_gain_w * coalesce(duration_s, 1)) filter (exergy_efficiency is not null)
    / sum(incident_power_w * (1 - 4 / 3 * r + r ^ 4 / 3) * coalesce(duration_s, 1)) filter (exergy_efficiency is not null)
        as exergy_efficiency
from (select *, (t_amb_c + 273.15) / 5770 as r from performance where exergy_gain_w is not null)
group by campaign, origin, day
order by all;
