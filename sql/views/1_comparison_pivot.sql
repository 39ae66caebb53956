-- One row per collector and campaign, with its efficiency at Teq 0.02 for each flow rate.
create or replace view comparison_pivot as
select
    collector,
    geometry,
    campaign,
    origin,
    area_basis,
    map_from_entries(list((flow, efficiency_020) order by mass_flow_kg_s)) as efficiency_by_flow
from comparison_all
where set_apart is null and efficiency_020 is not null and flow is not null
group by all;
