-- One row per facet of a campaign: its mean irradiance, over the surveys that had light.
with by_facet as (
    select generate_subscripts(facets_w_m2, 1) as facet, unnest(facets_w_m2) as irradiance_w_m2
    from readings
    where campaign = $campaign and list_max(facets_w_m2) > 100
)

select avg(irradiance_w_m2) as mean_w_m2
from by_facet
group by facet
order by facet;
