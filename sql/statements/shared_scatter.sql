-- One row per two main curves of one site whose residuals rise and fall together, in means over half an hour.
with means as (
    select
        campaign,
        site,
        mass_flow_kg_s,
        time_bucket(interval 30 minute, start_time::timestamp) as half_hour,
        avg(residual) as residual,
        count(*) over (partition by campaign, mass_flow_kg_s) as half_hours
    from residuals
    join campaigns using (campaign)
    where list_contains($models, model)
        and start_time is not null
        and mass_flow_kg_s is not null
        and site in (select site from campaigns group by site having count(*) > 1)
    group by campaign, site, mass_flow_kg_s, half_hour
)

select
    a.campaign,
    a.mass_flow_kg_s,
    b.campaign as other,
    b.mass_flow_kg_s as other_flow_kg_s,
    round(corr(a.residual, b.residual), 5) as correlation,
    count(*) as half_hours,
    count(*) / sqrt(max(a.half_hours) * max(b.half_hours)) as overlap
from means as a
join means as b using (site, half_hour)
where a.campaign != b.campaign
group by a.campaign, a.mass_flow_kg_s, b.campaign, b.mass_flow_kg_s
having count(*) >= 8 and correlation between 0 and 1;
