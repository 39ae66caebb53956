-- One row per parameter of some campaigns, in the columns of parameter_history, with no run yet.
select 1 as run, '' as why, parameters.* exclude (note, decided_by), curves.flow
from parameters
left join curves
    on (curves.campaign, curves.model) = (parameters.campaign, parameters.model)
    and curves.mass_flow_kg_s is not distinct from parameters.mass_flow_kg_s
where parameters.campaign in (select unnest($campaigns::varchar[]))
order by parameters.campaign, parameters.mass_flow_kg_s, parameters.model, name;
